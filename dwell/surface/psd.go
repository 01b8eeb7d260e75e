package surface

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Band is one ring of a radial power spectrum.
type Band struct {
	FrequencyPerMM float64
	// DensityNM2MM2 is the two-dimensional PSD, averaged around the ring.
	DensityNM2MM2 float64
	// IntegratedRMSNM is the RMS of everything up to and including this ring.
	IntegratedRMSNM float64
}

// PSD is the radial power spectral density of the map about its mean, up to the
// Nyquist frequency of the coarser pitch. A Hann window over the data keeps its edge
// from leaking into fine detail, and small dropouts are bridged. The integral
// over all frequencies is the variance under that window.
func (m *Map) PSD() []Band {
	data := m.Cropped(m.DataBounds())
	windowed, windowPower := data.windowed()
	if windowPower == 0 {
		return nil
	}
	stepPerMM := 1 / max(float64(data.Columns)*m.PitchXMM, float64(data.Rows)*m.PitchYMM)
	bands := make([]Band, int(0.5/max(m.PitchXMM, m.PitchYMM)/stepPerMM))
	if len(bands) == 0 {
		return nil
	}
	nx, ny := fastLength(data.Columns), fastLength(data.Rows)
	dfx, dfy := 1/(float64(nx)*m.PitchXMM), 1/(float64(ny)*m.PitchYMM)
	counts := make([]float64, len(bands))
	windowed.eachPower(nx, ny, func(i, j int, power float64) {
		k := max(int(math.Hypot(float64(i)*dfx, float64(min(j, ny-j))*dfy)/stepPerMM+0.5)-1, 0)
		if k >= len(bands) {
			return
		}
		// The transform of real data leaves out its mirror half.
		copies := 2.0
		if i == 0 || 2*i == nx {
			copies = 1
		}
		bands[k].DensityNM2MM2 += copies * power * m.PitchXMM * m.PitchYMM / windowPower
		counts[k] += copies
	})
	variance := 0.0
	for k, b := range bands {
		variance += b.DensityNM2MM2 * dfx * dfy
		bands[k] = Band{float64(k+1) * stepPerMM, b.DensityNM2MM2 / max(counts[k], 1), math.Sqrt(variance)}
	}
	return bands
}

// windowed is the filled map, less its mean, times the window; and the window's sum of squares.
func (m *Map) windowed() (*Map, float64) {
	cx, cy := m.Bounds().Centre()
	rx, ry := float64(m.Columns)*m.PitchXMM/2, float64(m.Rows)*m.PitchYMM/2
	window := FromFunc(m.Grid, func(x, y float64) float64 {
		return 0.5 + 0.5*math.Cos(math.Pi*min(math.Hypot((x-cx)/rx, (y-cy)/ry), 1))
	})
	// Where no data is near, as in an obscuration, the window closes too.
	near := m.coverage(max(m.Columns/16, 1), max(m.Rows/16, 1))
	out := m.Extended(0)
	var sum, power float64
	for k := range window.NM {
		open := min(max(2*near[k]-1, 0), 1)
		w := window.NM[k] * open * open * (3 - 2*open)
		window.NM[k] = w
		sum += w * w * out.NM[k]
		power += w * w
	}
	for k, w := range window.NM {
		out.NM[k] = w * (out.NM[k] - sum/power)
	}
	return out, power
}

// coverage is the share of points with data within di columns and dj rows of each point.
func (m *Map) coverage(di, dj int) []float64 {
	stride := m.Columns + 1
	below := make([]int32, stride*(m.Rows+1))
	for j := range m.Rows {
		n := int32(0)
		for i, z := range m.Row(j) {
			if valid(z) {
				n++
			}
			below[(j+1)*stride+i+1] = below[j*stride+i+1] + n
		}
	}
	share := make([]float64, m.Len())
	for k := range share {
		i, j := k%m.Columns, k/m.Columns
		i0, i1, j0, j1 := max(i-di, 0), min(i+di+1, m.Columns), max(j-dj, 0), min(j+dj+1, m.Rows)
		n := below[j1*stride+i1] - below[j0*stride+i1] - below[j1*stride+i0] + below[j0*stride+i0]
		share[k] = float64(n) / float64((i1-i0)*(j1-j0))
	}
	return share
}

// eachPower visits the squared magnitudes of the map's transform, padded to nx × ny.
func (m *Map) eachPower(nx, ny int, visit func(i, j int, power float64)) {
	alongX, alongY := fourier.NewFFT(nx), fourier.NewCmplxFFT(ny)
	rows, padded := make([][]complex128, m.Rows), make([]float64, nx)
	for j := range rows {
		copy(padded, m.Row(j))
		rows[j] = alongX.Coefficients(nil, padded)
	}
	column, spectrum := make([]complex128, ny), make([]complex128, ny)
	for i := range nx/2 + 1 {
		for j := range rows {
			column[j] = rows[j][i]
		}
		for j, c := range alongY.Coefficients(spectrum, column) {
			visit(i, j, real(c)*real(c)+imag(c)*imag(c))
		}
	}
}

// fastLength is the least length from n up that has no prime factor above 5.
func fastLength(n int) int {
	for n = max(n, 2); ; n++ {
		rest := n
		for _, p := range []int{2, 3, 5} {
			for rest%p == 0 {
				rest /= p
			}
		}
		if rest == 1 {
			return n
		}
	}
}
