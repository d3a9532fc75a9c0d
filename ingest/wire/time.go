package wire

import (
	"strconv"
	"strings"
	"time"

	"github.com/sojourn/sojourn/ingest"
)

var stampLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07",
	"2006-01-02T15:04Z07:00", "2006-01-02T15:04",
}

// ParseTime reads an ISO 8601 stamp, in zone if it names none, or an epoch
// time in s, ms, µs or ns, whose size tells its unit. It reports false for
// anything else, and for times outside the years 1971 to 2199.
func ParseTime(text string, zone *time.Location) (int64, bool) {
	const dateLength = len(time.DateOnly)
	if len(text) <= dateLength || text[4] != '-' {
		return parseEpoch(text)
	}
	if text[dateLength] == ' ' {
		text = text[:dateLength] + "T" + text[dateLength+1:]
	}
	for _, layout := range stampLayouts {
		if t, err := time.ParseInLocation(layout, text, zone); err == nil {
			return t.UnixNano(), t.Unix() >= ingest.MinTime/1e9 && t.Unix() < ingest.MaxTime/1e9
		}
	}
	return 0, false
}

// parseEpoch works in integers, since a float64 cannot hold nanoseconds.
func parseEpoch(text string) (int64, bool) {
	if strings.ContainsAny(text, "eE") {
		f, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return 0, false
		}
		text = strconv.FormatFloat(f, 'f', -1, 64)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	count, err := strconv.ParseInt(whole, 10, 64)
	if err != nil {
		return 0, false
	}
	for _, unit := range timeUnits {
		if count < ingest.MinTime/unit || count >= ingest.MaxTime/unit {
			continue
		}
		t := count * unit
		for _, digit := range fraction {
			if digit < '0' || digit > '9' {
				return 0, false
			}
			unit /= 10
			t += int64(digit-'0') * unit
		}
		return t, true
	}
	return 0, false
}
