package notify_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/sojourn/sojourn/online/notify"
	"github.com/sojourn/sojourn/online/signal"
)

func ExampleSendTest() {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var alert signal.Alert
		if err := json.NewDecoder(r.Body).Decode(&alert); err == nil {
			fmt.Println(alert.Symbol, alert.Rule, alert.Status)
		}
	}))
	defer server.Close()

	receiver := notify.Receiver{Name: "desk", Type: notify.Webhook, URL: server.URL}
	if err := notify.SendTest(context.Background(), receiver, ""); err != nil {
		log.Print(err)
	}
	// Output: TEST test firing
}
