package signal

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxSymbolBytes is the length of the longest symbol.
const MaxSymbolBytes = 128

// CheckSymbol returns an error unless symbol is printable UTF-8 text of 1 to [MaxSymbolBytes] bytes.
func CheckSymbol(symbol string) error {
	switch {
	case symbol == "":
		return errors.New("the symbol is empty")
	case len(symbol) > MaxSymbolBytes:
		return fmt.Errorf("the symbol %.20q… has %d bytes, and the limit is %d", symbol, len(symbol), MaxSymbolBytes)
	case !utf8.ValidString(symbol) || strings.ContainsFunc(symbol, unicode.IsControl):
		return fmt.Errorf("the symbol %q is not printable text", symbol)
	}
	return nil
}

// Escape returns a symbol as it stands in a subject. Most are unchanged. What
// NATS would not read as text is percent-encoded: white space, a dot that
// leaves an empty token, a * or > that is a whole token, and % itself.
func Escape(symbol string) string {
	var b strings.Builder
	for i, r := range symbol {
		starts := i == 0 || symbol[i-1] == '.'
		last := i == len(symbol)-1
		wildcard := (r == '*' || r == '>') && starts && (last || symbol[i+1] == '.')
		if !wildcard && r != '%' && !unicode.IsSpace(r) && (r != '.' || (!starts && !last)) {
			b.WriteRune(r)
			continue
		}
		for _, c := range []byte(string(r)) {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	return b.String()
}

// Unescape reverses [Escape]. Each symbol has one spelling, and any other is an error.
func Unescape(token string) (string, error) {
	symbol, err := url.PathUnescape(token)
	if err != nil {
		symbol = token
	}
	if err := CheckSymbol(symbol); err != nil {
		return "", err
	}
	if want := Escape(symbol); want != token {
		return "", fmt.Errorf("the symbol %q is written %q in a subject, not %q", symbol, want, token)
	}
	return symbol, nil
}

// Subject returns the subject, without any prefix, on which a symbol's messages of this kind are published.
func (k Kind) Subject(symbol string) string {
	if k == KindBar || k == KindRevision || k == KindReject {
		return string(k) + "s." + Escape(symbol)
	}
	return "signals." + string(k) + "." + Escape(symbol)
}
