package service

import "time"

const (
	// Old signals are looked for soon after loading, and then hourly, or more often under a short signal_age.
	firstExpiry  = time.Minute
	expiryPeriod = time.Hour
)

// expire moves the partition's idle states out of the way of old signals, which the first partition then removes.
func (p *partition) expire(now time.Time) error {
	age := p.session.opts.SignalAge
	if p.expireAt.IsZero() {
		p.expireAt = now.Add(min(age/4, firstExpiry))
	}
	if now.Before(p.expireAt) {
		return nil
	}
	p.expireAt = now.Add(min(age/4, expiryPeriod))
	cut, err := p.ledger.Cut(p.ctx, age)
	if err != nil || cut == 0 {
		return err
	}
	if err := p.ledger.Carry(p.ctx, cut); err != nil || p.ledger.Partition != 0 {
		return err
	}
	return p.ledger.Expire(p.ctx, cut)
}
