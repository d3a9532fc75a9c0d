package web_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/sojourn/sojourn/online/web"
)

// A guard stands before the handler that [web.New] returns, or any other.
func ExampleGuard_Wrap() {
	guard, err := web.NewGuard(":8080", "sesame", []string{"risk.example.com"})
	if err != nil {
		log.Fatal(err)
	}
	page := guard.Wrap(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))

	for _, token := range []string{"sesame", "barley"} {
		request, reply := httptest.NewRequest(http.MethodGet, "http://risk.example.com/", nil), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+token)
		page.ServeHTTP(reply, request)
		fmt.Println(token, reply.Code)
	}
	// Output:
	// sesame 200
	// barley 401
}
