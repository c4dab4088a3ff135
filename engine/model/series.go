package model

// Series is a run of observations. Only Y is required.
type Series struct {
	// Y has one row for each observation. NaN marks a missing component.
	Y [][]float64
	// Times do not decrease. Without them, observations are one unit apart, and the first is at
	// 0, or one unit after T0.
	Times []float64
	// T0, if set, is the time of the initial law. A transition then leads to the first observation.
	T0 *float64
	// Covariates has one row for each observation. The first also holds at T0.
	Covariates [][]float64
}

// Scalars returns the series of the given scalar observations, which it does not copy.
func Scalars(y ...float64) Series {
	rows := make([][]float64, len(y))
	for i := range rows {
		rows[i] = y[i : i+1]
	}
	return Series{Y: rows}
}
