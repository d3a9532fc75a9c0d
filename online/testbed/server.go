package testbed

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sojourn/sojourn/online/client"
)

// serverVariable, in its environment, names a configuration with which a test binary acts as nats-server.
const serverVariable = "TEST_AS_NATS_SERVER"

// ServerMain belongs at the top of TestMain. In a process that [SpawnServer] started, it runs the server and never returns.
func ServerMain() {
	config := os.Getenv(serverVariable)
	if config == "" {
		return
	}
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

// SpawnServer starts nats-server with that configuration file, as a process that can be killed. It needs [ServerMain].
func SpawnServer(t testing.TB, config string) *Process {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env = append(os.Environ(), serverVariable+"="+config)
	return Spawn(t, cmd)
}

// FreeAddress returns a loopback address for a process that must come back on the same one.
func FreeAddress(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// ServerConfigs writes the configuration files of the servers node0, node1 and so on, which form a cluster if there are several.
func ServerConfigs(t testing.TB, nodes int) (configs []string, urls string) {
	var clients, routes []string
	for range nodes {
		clients, routes = append(clients, FreeAddress(t)), append(routes, FreeAddress(t))
	}
	for i := range nodes {
		text := fmt.Sprintf("server_name: node%d\nlisten: %q\njetstream { store_dir: %q }\n", i, clients[i], t.TempDir())
		if nodes > 1 {
			text += fmt.Sprintf("cluster { name: test, listen: %q, routes: [\"nats://%s\"] }\n", routes[i], strings.Join(routes, `", "nats://`))
		}
		configs = append(configs, filepath.Join(t.TempDir(), "nats.conf"))
		must(t, os.WriteFile(configs[i], []byte(text), 0o600))
	}
	return configs, "nats://" + strings.Join(clients, ",nats://")
}

// Dial returns a connection that ends with the test. It keeps trying until a server is up.
func Dial(t testing.TB, url string) (*nats.Conn, jetstream.JetStream) {
	nc, err := client.Connect(client.Access{URL: url}, nats.RetryOnFailedConnect(true),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	must(t, err)
	t.Cleanup(nc.Close)
	js, err := jetstream.New(nc)
	must(t, err)
	return nc, js
}
