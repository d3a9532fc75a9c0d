package online

// A Return is a log return that the models learn from: a minute's, or a night's.
type Return struct {
	Value float64
	// Night marks the break before a day, whose Value allows for splits and dividends.
	Night bool
	// Unknown marks a break that gives no return: before the first day, after a
	// hole in the data, and at a suspected split.
	Unknown bool
}

// OnReturn makes the tracker pass each later return to f, in order. Empty
// minutes come once a trade of the same day has confirmed them.
func (t *Tracker) OnReturn(f func(Return)) { t.learner.onReturn = f }

func (l *learner) observe(r Return) {
	if l.onReturn != nil {
		l.onReturn(r)
	}
}
