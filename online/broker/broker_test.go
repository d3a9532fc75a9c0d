package broker

import (
	"strings"
	"testing"
)

func TestOnlyLoopbackGoesWithoutAuthentication(t *testing.T) {
	for address, open := range map[string]bool{
		"127.0.0.1:0": true, "[::1]:0": true, "localhost:0": true, "0.0.0.0:0": false, ":0": false, "[::]:0": false, "192.0.2.1:0": false,
	} {
		if _, err := (Options{Listen: address}).server(); (err == nil) != open || (!open && !strings.Contains(err.Error(), "nats_token")) {
			t.Errorf("%s: %v", address, err)
		}
		if _, err := (Options{Listen: address, Token: "x"}).server(); err != nil {
			t.Errorf("%s with a token: %v", address, err)
		}
	}
}
