package table

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// legacyEncodings have no mark of their own. Each is known by words of which a header in its language has at least one.
var legacyEncodings = []struct {
	name string
	encoding.Encoding
	words string
}{
	{"GBK", simplifiedchinese.GB18030, "时间 日期 收盘 价格 成交 代码 最新"},
	{"Big5", traditionalchinese.Big5, "時間 日期 收盤 價格 成交 代號"},
	{"Shift JIS", japanese.ShiftJIS, "時刻 日時 日付 終値 約定 出来高 銘柄"},
	{"EUC-KR", korean.EUCKR, "시간 일자 날짜 종가 체결 거래량"},
	{"Windows-1251", charmap.Windows1251, "время дата цена"},
}

// legacyEncoding returns the encoding in which text that is not UTF-8 has such a word, or nil.
func legacyEncoding(head []byte) (string, encoding.Encoding) {
	head = head[:min(len(head), 4096)]
	if end := bytes.LastIndexAny(head, "\r\n"); end > 0 {
		head = head[:end]
	}
	if utf8.Valid(head) {
		return "", nil
	}
	for _, e := range legacyEncodings {
		text, _ := e.NewDecoder().Bytes(head) // what it cannot decode is replaced
		text = bytes.ToLower(text)
		for word := range strings.FieldsSeq(e.words) {
			if bytes.Contains(text, []byte(word)) {
				return e.name, e.Encoding
			}
		}
	}
	return "", nil
}
