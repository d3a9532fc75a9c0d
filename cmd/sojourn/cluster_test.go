package main

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/client"
)

// asServer, in its environment, names a configuration with which the test binary acts as nats-server.
const asServer = "TEST_AS_NATS_SERVER"

func serveNATS(config string) {
	opts, err := server.ProcessConfigFile(config)
	if err != nil {
		server.PrintAndDie(err.Error())
	}
	s, err := server.NewServer(opts)
	if err != nil {
		server.PrintAndDie(err.Error())
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
	os.Exit(0)
}

func launchServer(t testing.TB, config string) *process {
	cmd := command(t)
	cmd.Env = append(cmd.Env, asServer+"="+config)
	return spawn(t, cmd)
}

// freeAddress returns a loopback address for a process that must come back on the same one.
func freeAddress(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// serverConfigs writes the configurations of the servers node0, node1 and so on, which form a cluster if there are several.
func serverConfigs(t testing.TB, nodes int) (configs []string, urls string) {
	var clients, routes []string
	for range nodes {
		clients, routes = append(clients, freeAddress(t)), append(routes, freeAddress(t))
	}
	for i := range nodes {
		text := fmt.Sprintf("server_name: node%d\nlisten: %q\njetstream { store_dir: %q }\n", i, clients[i], t.TempDir())
		if nodes > 1 {
			text += fmt.Sprintf("cluster { name: test, listen: %q, routes: [\"nats://%s\"] }\n", routes[i], strings.Join(routes, `", "nats://`))
		}
		configs = append(configs, writeFile(t, "nats.conf", text))
	}
	return configs, "nats://" + strings.Join(clients, ",nats://")
}

func dial(t testing.TB, url string) (*nats.Conn, jetstream.JetStream) {
	nc, err := client.Connect(client.Access{URL: url}, nats.RetryOnFailedConnect(true),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nc.Close)
	js, err := jetstream.New(nc)
	if err != nil {
		t.Fatal(err)
	}
	return nc, js
}
