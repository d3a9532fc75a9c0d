package online_test

import (
	"slices"
	"testing"

	"github.com/sojourn/sojourn/online"
)

// A long history is placed in pieces, each of which ends within a day and weeks before the live bars.
func TestOldHistoryOfAnyLengthGoesIntoAYoungLiveSymbol(t *testing.T) {
	now := monday + 30*day + 12*hour
	history, feed := steady(monday, monday+9*day), steady(now-5*minute, now)
	older, newer := between(history, monday, monday+day+12*hour), between(history, monday+day+12*hour, now)
	s := allDay()
	s.Every, s.Alerts = online.Daily, nil
	want := goLive(t, s)
	want.receive(slices.Concat(file(1, history, 5000, now-hour), onTime(feed))...)
	want.wait(now + minute)
	wanted := want.models(now + minute)
	whole := file(1, history, 5000, now)
	overtaken := slices.Clone(whole)
	overtaken[0].at = now - hour
	for name, replays := range map[string][]delivery{
		"one file":                         whole,
		"two files that part within a day": slices.Concat(file(1, older, 5000, now), file(2, newer, 5000, now)),
		"a file that the feed overtakes":   overtaken,
	} {
		got := goLive(t, s)
		got.receive(slices.Concat(onTime(feed), replays)...)
		got.wait(now + minute)
		if f := got.Feed(); f.Unplaced != nil || int(f.Accepted) != len(history)+len(feed) {
			t.Errorf("%s: %d ticks of %d were accepted; unplaced: %v", name, f.Accepted, len(history)+len(feed), f.Unplaced)
		} else if g := got.models(now + minute); name == "one file" && g != wanted {
			t.Errorf("%s: the models differ:\n got %s\nwant %s", name, g, wanted)
		}
	}
}
