package forecast

// A Tuning holds the adaptive model's fitted numbers.
type Tuning struct {
	TailStart                                                                                                           float64
	TailScale, TailScaleSkew, TailShape, TailShapeSkew, TailShapeMinute, TailScaleMinute, TailShapeTouch, TailShapeLong float64
	TailPrior, TailOtherSide, TailShorter, TailCalm, TailGrowth                                                         float64
	WickPrior, MorningWick                                                                                              float64
	LongReversion, LongReversionMinutes                                                                                 float64
	MorningScale, MorningShift, DayScale, DayReversion, DayGrowth, ScaleSpread, ScaleSpreadLater, Feedback, Leverage    float64
	NightTail, NightTailListed, NightTailSkew, NightTailPrior                                                           float64
	EarningsJump, EarningsAftermath, FOMCJump, FOMCAftermath, AftermathMinutes, EventPrior                              float64
}

// Tuned is what the model uses.
var Tuned = Tuning{
	TailStart: 0.6,
	TailScale: 0.37, TailScaleSkew: 0.03, TailShape: 0.06, TailShapeSkew: 0.03, TailShapeMinute: 0.08, TailScaleMinute: 0.95, TailShapeTouch: 0.01, TailShapeLong: 0.02,
	TailPrior: 20, TailOtherSide: 0.3, TailShorter: 0.2, TailCalm: 0.2, TailGrowth: 0.05,
	WickPrior: 0.3, MorningWick: 1,
	LongReversion: 0.6, LongReversionMinutes: 1000,
	MorningScale: 1.06, MorningShift: 0.4, DayScale: 1.1, DayReversion: 0.4, DayGrowth: 0.01, ScaleSpread: 0.15, ScaleSpreadLater: 0.1, Feedback: 0.1, Leverage: 0.08,
	NightTail: 0.42, NightTailListed: 0.28, NightTailSkew: 0.03, NightTailPrior: 10,
	EarningsJump: 55, EarningsAftermath: 1800, FOMCJump: 3, FOMCAftermath: 200, AftermathMinutes: 45, EventPrior: 3,
}
