package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

// patience bounds a wait that ends at once unless something is wrong.
const patience = time.Minute

// eventually waits for a condition.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	ticker, limit := time.NewTicker(10*time.Millisecond), time.After(patience)
	defer ticker.Stop()
	for !holds() {
		select {
		case <-ticker.C:
		case <-limit:
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A process is a running command, usually sojourn run.
type process struct {
	cmd *exec.Cmd
	// nats is the embedded broker's address, and http that of the routes.
	nats, http string

	mu    sync.Mutex
	log   strings.Builder
	ended chan struct{}
}

// launch starts sojourn run on free ports, and does not wait for it.
func launch(t testing.TB, args ...string) *process {
	t.Helper()
	return spawn(t, command(t, append([]string{"run", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"}, args...)...))
}

// spawn starts a command, which is killed when the test ends.
func spawn(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{cmd: cmd, ended: make(chan struct{})}
	stderr, err := p.cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.ended)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			var entry struct{ NATS, HTTP string }
			p.mu.Lock()
			if json.Unmarshal(lines.Bytes(), &entry) == nil && entry.HTTP != "" {
				p.nats, p.http = entry.NATS, entry.HTTP
			}
			p.log.WriteString(lines.Text() + "\n")
			p.mu.Unlock()
		}
		_ = p.cmd.Wait() // the status is in ProcessState
	}()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			t.Logf("the log of process %d:\n%s", p.cmd.Process.Pid, p.logged())
		}
	})
	return p
}

// start returns once sojourn run takes ticks.
func start(t testing.TB, args ...string) *process {
	t.Helper()
	p := launch(t, args...)
	eventually(t, "the service to be ready", func() bool {
		select {
		case <-p.ended:
			t.Fatal("the service has ended")
		default:
		}
		return strings.Contains(p.logged(), "taking ticks")
	})
	return p
}

func (p *process) logged() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.String()
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended already
	<-p.ended
}

// stop sends SIGTERM and returns the exit status.
func (p *process) stop(t testing.TB) int {
	if err := p.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Skipf("cannot send SIGTERM: %v", err)
	}
	<-p.ended
	return p.cmd.ProcessState.ExitCode()
}

func TestAPlainClientFeedsRunAndReadsItsSignals(t *testing.T) {
	p := start(t, "--data", t.TempDir())
	response, err := http.Get(p.http + "/readyz")
	if err != nil {
		t.Fatal(err)
	}
	if response.Body.Close(); response.StatusCode != http.StatusOK {
		t.Errorf("/readyz: %s", response.Status)
	}
	nc, err := nats.Connect(p.nats)
	if err != nil {
		t.Fatal(err)
	}
	defer nc.Close()
	wanted := map[*nats.Subscription]string{}
	for subject, want := range map[string]string{
		"bars.ENI.MI":        `"time":"2010-03-01T08:01:00Z","seq":1,"open":7.85,"high":7.85,"low":7.85,"close":7.85,"volume":100,"trades":1`,
		"signals.fpt.ENI.MI": `"ready":false`,
		"rejects.^GSPC":      `"reason":"malformed"`,
	} {
		sub, err := nc.SubscribeSync(subject)
		if err != nil {
			t.Fatal(err)
		}
		wanted[sub] = want
	}
	const tick = `{"time":"2010-03-01T09:0%d:30.120+01:00","price":7.85,"size":100}`
	for subject, text := range map[string]string{"ticks.^GSPC": "oops", "ticks.ENI.MI": fmt.Sprintf("["+tick+","+tick+"]", 0, 1)} {
		if err := nc.Publish(subject, []byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	for sub, want := range wanted {
		if m, err := sub.NextMsg(patience); err != nil {
			t.Errorf("%s: %v", sub.Subject, err)
		} else if !strings.Contains(string(m.Data), want) {
			t.Errorf("%s: got %s, want %s", sub.Subject, m.Data, want)
		}
	}
	if stored := output(t, "watch", "bars.>", "--all", "--stop", "--nats", p.nats); !strings.Contains(stored, "ENI.MI") {
		t.Errorf("watch printed %q", stored)
	}
	if status := p.stop(t); status != 0 {
		t.Errorf("exit %d after SIGTERM", status)
	}
}
