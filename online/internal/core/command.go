package core

import (
	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/online/internal/command"
)

// command applies a message that is not ticks.
func (c *Symbol) command(data []byte) {
	_, err := command.Decode(data)
	if err != nil {
		c.refuseMessage(Refusal{Reason: ingest.Malformed, Detail: err.Error()})
	}
}
