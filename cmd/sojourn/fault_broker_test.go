//go:build unix

package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sojourn/sojourn/online/testbed"
)

// moveWorker starts a worker again, on one server. It learns of the others from that one.
func (d *deployment) moveWorker(i, server int) {
	d.drain(d.workers[i])
	args := slices.Clone(d.args)
	args[slices.Index(args, d.url)] = d.URLs[server]
	d.workers[i] = launch(d, args...)
}

func (d *deployment) awaitReplicas() {
	for _, stream := range []string{"SOJOURN_TICKS", "SOJOURN_OUT", "KV_SOJOURN_WORKERS"} {
		d.leader(stream)
	}
}

// cutLink has a worker join on a follower whose copy of the ticks has fallen behind. The third server reaches both.
func (d *deployment) cutLink() {
	leader, i := d.leader("SOJOURN_TICKS"), d.random.IntN(len(d.workers))
	follower := (leader + 1 + d.random.IntN(2)) % 3
	d.SetCut(leader, follower, true)
	d.moveWorker(i, follower)
	// It reads if the leadership has moved meanwhile.
	testbed.Eventually(d, "the worker to meet the cut", func() bool {
		log := d.workers[i].Log()
		return strings.Contains(log, `"level":"warn"`) || strings.Contains(log, "taking ticks")
	})
	d.SetCut(leader, follower, false)
	d.awaitReplicas()
}

// isolateServer mends the links only once a worker on that server has gone to another.
func (d *deployment) isolateServer() {
	server, i := d.random.IntN(3), d.random.IntN(len(d.workers))
	d.moveWorker(i, server)
	d.workers[i].Await(d, "taking ticks")
	for _, cut := range []bool{true, false} {
		d.SetCut(server, (server+1)%3, cut)
		d.SetCut(server, (server+2)%3, cut)
		d.workers[i].Await(d, "trying another server")
		d.shared(d.workers)
	}
	d.awaitReplicas()
}

// loseTail puts an older copy of the tick stream back once the round is committed, as a power cut may. Live
// ticks then take the lost sequences before a worker starts.
func (d *deployment) loseTail() {
	folder, older := filepath.Join(d.Stores[0], "jetstream", "$G", "streams", "SOJOURN_TICKS"), d.TempDir()
	d.servers[0].Stop(d)
	if err := os.CopyFS(older, os.DirFS(folder)); err != nil {
		d.Fatal(err)
	}
	d.startServer(0)
	<-d.replay.Ended
	<-d.fed
	d.live.sending.Lock()
	settled(d, d.url, d.load)
	for _, worker := range d.workers {
		d.drain(worker)
	}
	d.servers[0].Stop(d)
	if os.RemoveAll(folder) != nil || os.CopyFS(folder, os.DirFS(older)) != nil {
		d.Fatal("cannot put the copy back")
	}
	d.startServer(0)
	d.live.burst(d.Context(), 1000)
	d.live.sending.Unlock()
	for i := range d.workers {
		d.workers[i] = start(d, d.args...)
	}
	d.tailLost = true
	testbed.Eventually(d, "the alarm", func() bool {
		return slices.ContainsFunc(d.workers, func(p *testbed.Process) bool { return strings.Contains(p.Log(), "stream_recreated") })
	})
}
