package configs_test

import (
	"strings"
	"testing"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/ingest/wire"
)

func TestFieldsTakePathsAndOneMemberForIDAndSeq(t *testing.T) {
	c, err := configs.Load(configs.Sources{Flags: map[string]string{"fields": "time=data[].T,price=data[*].p,size=[1][0],id=a,seq=a,symbol=s,type=e,trade=s"}})
	want := wire.Fields{Time: "data.*.T", Price: "data.*.p", Size: "1.0", ID: "a", Seq: "a", Conditions: "conditions", Symbol: "s", Type: "e", Trade: "s"}
	if err != nil || c.Settings.Fields != want {
		t.Fatalf("got %+v, %v", c, err)
	}
	for fields, complaint := range map[string]string{"price=p,size=p": "both named", "id=p,price=p": "both named", "type=e": "give both"} {
		if _, err := configs.Load(configs.Sources{Flags: map[string]string{"fields": fields}}); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%s: %v", fields, err)
		}
	}
}
