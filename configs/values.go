package configs

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// scalar ties a field to the functions that read and write it. The zero value is shown as nothing.
func scalar[T comparable](field func(*Config) *T, parse func(string) (T, error)) accessor {
	return accessor{
		set: func(c *Config, text string) (err error) {
			*field(c), err = parse(text)
			return err
		},
		show: func(c *Config) string {
			var zero T
			if *field(c) == zero {
				return ""
			}
			return fmt.Sprint(*field(c))
		},
	}
}

// list is scalar for values separated by commas.
func list[T any](field func(*Config) *[]T, parse func(string) (T, error)) accessor {
	return accessor{
		set: func(c *Config, text string) (err error) {
			*field(c), err = parseList(text, parse)
			return err
		},
		show: func(c *Config) string {
			var texts []string
			for _, item := range *field(c) {
				texts = append(texts, fmt.Sprint(item))
			}
			return strings.Join(texts, ",")
		},
	}
}

func parseList[T any](text string, parse func(string) (T, error)) ([]T, error) {
	if text == "" {
		return nil, nil
	}
	var items []T
	for part := range strings.SplitSeq(text, ",") {
		item, err := parse(strings.TrimSpace(part))
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

// expecting replaces a parser's error with one that says what is wanted.
func expecting[T any](want string, parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (T, error) {
		v, err := parse(text)
		if err != nil {
			err = fmt.Errorf("%q is not %s", text, want)
		}
		return v, err
	}
}

func verbatim(text string) (string, error) { return text, nil }

func text(field func(*Config) *string) accessor { return scalar(field, verbatim) }

func file(field func(*Config) *string) accessor {
	v := text(field)
	v.set = func(c *Config, path string) error {
		*field(c) = c.path(path)
		return nil
	}
	return v
}

func choice(field func(*Config) *string, choices ...string) accessor {
	return scalar(field, func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", fmt.Errorf("%q is not one of %s", text, strings.Join(choices, ", "))
		}
		return text, nil
	})
}

func integer(field func(*Config) *int) accessor {
	return scalar(field, expecting("a whole number", strconv.Atoi))
}

var parseNumber = expecting("a number", func(text string) (float64, error) { return strconv.ParseFloat(text, 64) })

func number(field func(*Config) *float64) accessor { return scalar(field, parseNumber) }

func boolean(field func(*Config) *bool) accessor {
	v := scalar(field, expecting("true or false", strconv.ParseBool))
	v.isSwitch = true
	return v
}

var parseDuration = expecting("a duration such as 2s, 30m or 7d", func(text string) (time.Duration, error) {
	if days, ok := strings.CutSuffix(text, "d"); ok {
		n, err := strconv.ParseUint(days, 10, 16)
		return time.Duration(n) * 24 * time.Hour, err
	}
	return time.ParseDuration(text)
})

func duration(field func(*Config) *time.Duration) accessor { return scalar(field, parseDuration) }

func size(field func(*Config) *int64) accessor {
	return scalar(field, expecting("a size such as 512MiB or 4GiB", func(text string) (int64, error) {
		for i, unit := range []string{"K", "M", "G", "T"} {
			if digits, rest, ok := strings.Cut(text, unit); ok && slices.Contains([]string{"", "B", "iB"}, rest) {
				n, err := strconv.ParseUint(strings.TrimSpace(digits), 10, 22)
				return int64(n) << (10 * (i + 1)), err
			}
		}
		return strconv.ParseInt(text, 10, 64)
	}))
}
