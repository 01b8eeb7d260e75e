package metrology

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
)

// sample is the map that every format is written from, in nm, top row first.
// Its heights are whole counts of 2.5 nm, and it has no symmetry.
var sample = [3][4]float64{{10, 20, -30, 45}, {0, math.NaN(), 2.5, 100}, {-7.5, 5, 15, 25}}

const (
	samplePitchMM = 0.25
	nmPerCount    = 2.5
	// With a scale of 0.5 and 32768 counts, this wavelength gives nmPerCount.
	wavelengthM = nmPerCount * 2 * 32768e-9
)

func eachSample(visit func(column, row int, nm float64)) {
	for row := range sample {
		for column, nm := range sample[row] {
			visit(column, row, nm)
		}
	}
}

func counts(nm float64, invalid int) int {
	if math.IsNaN(nm) {
		return invalid
	}
	return int(nm / nmPerCount)
}

func datFile(magic uint32, headerBytes int) []byte {
	const intensityBytes = 10
	data := make([]byte, headerBytes+intensityBytes)
	for at, v := range map[int]uint32{
		0: magic, 6: uint32(headerBytes), 60: intensityBytes, 68: 4<<16 | 3, 72: 48, 216: 1,
		164: math.Float32bits(0.5), 168: math.Float32bits(wavelengthM), 176: math.Float32bits(1), 184: math.Float32bits(samplePitchMM / 1e3),
	} {
		binary.BigEndian.PutUint32(data[at:], v)
	}
	eachSample(func(_, _ int, nm float64) {
		data = binary.BigEndian.AppendUint32(data, uint32(counts(nm, zygoInvalid)))
	})
	return data
}

func zygoText(title, zoom string) string {
	return title + "\n1 8 1 5 \"today\"\n0 0 2 2 1 255\n7 9 4 3\n\"a # in a comment\"\n\"\"\n\"\"\n" +
		fmt.Sprintf("0 0.5 %g 0 1 0 2.5e-004 0\n", wavelengthM) + "640 480 0 0 0 0 \"\"\n0 0\n1 0 7 1 60 0 0 0 0\n0 \"\"\n1 0\n" + zoom + "#\n"
}

func ascFile() []byte {
	text := zygoText("Zygo ASCII Data File - Format 2", "\"2X\"\n") + "1 2 3 4\n#\n"
	eachSample(func(column, row int, nm float64) {
		text += fmt.Sprint(counts(nm, zygoInvalid), " ")
		if 4*row+column == 9 {
			text += "\n"
		}
	})
	return []byte(strings.ReplaceAll(text+"\n#", "\n", "\r\n"))
}

func xyzFile() []byte {
	text := zygoText("Zygo XYZ Data File - Format 1", "")
	eachSample(func(column, row int, nm float64) { text += fmt.Sprintln(7+column, 9+row, nm/1e3) })
	return []byte(strings.Replace(text, "NaN", "No Data", 1) + "#")
}

func intFile() []byte {
	text := "! a comment\na title\nGRD 4 3 SUR WVL 0.5 SSZ 200 NDA -32768\n"
	eachSample(func(_, _ int, nm float64) { text += fmt.Sprintf("%6d", counts(nm, -32768)) })
	return []byte(text)
}

func pointsFile() []byte {
	text := "x_mm,y_mm,z_nm\n"
	eachSample(func(column, row int, nm float64) {
		text += fmt.Sprintf("%g,%g,%g\n", (float64(column)-1.5)*samplePitchMM, float64(1-row)*samplePitchMM, nm)
	})
	return []byte(text)
}

const matrixFile = "10,20,-30,45\n0,,2.5,100\n-7.5,5,15,25\n"

func zipped(members map[string]string) []byte {
	var out bytes.Buffer
	z := zip.NewWriter(&out)
	for name, content := range members {
		w, _ := z.Create(name)
		_, _ = w.Write([]byte(content))
	}
	_ = z.Close()
	return out.Bytes()
}

// x3pMembers has the heights as a data type, or as a list in the XML for "list".
func x3pMembers(dataType string) map[string]string {
	var data []byte
	list, validBits := "", uint16(0)
	for k := range 12 {
		nm := sample[2-k/4][k%4]
		value := map[string]any{"I": int16(counts(nm, 0)), "L": int32(counts(nm, 0)), "F": float32(nm / nmPerCount), "D": nm / nmPerCount}[dataType]
		if value != nil {
			data, _ = binary.Append(data, binary.LittleEndian, value)
		}
		if list += strings.Replace(fmt.Sprintf("<Datum>%g</Datum>", nm/nmPerCount), "NaN", "", 1); !math.IsNaN(nm) {
			validBits |= 1 << k
		}
	}
	link := "<DataLink><PointDataLink>bindata/data.bin</PointDataLink></DataLink>"
	switch dataType {
	case "list":
		link = "<DataList>" + list + "</DataList>"
	case "I", "L":
		link = strings.Replace(link, "</DataLink>", "<ValidPointsLink>bindata/valid.bin</ValidPointsLink></DataLink>", 1)
	}
	const axis = "<AxisType>I</AxisType><Increment>2.5e-4</Increment><Offset>1</Offset>"
	return map[string]string{
		"bindata/data.bin": string(data), "bindata/valid.bin": string(binary.LittleEndian.AppendUint16(nil, validBits)),
		"main.xml": `<?xml version="1.0" encoding="ISO-8859-1"?><p:ISO5436_2 xmlns:p="urn:x3p"><Record1><FeatureType>SUR</FeatureType><Axes>` +
			"<CX>" + axis + "</CX><CY>" + axis + "</CY><CZ><DataType>" + dataType + "</DataType><Increment>2.5e-9</Increment></CZ></Axes></Record1>" +
			"<Record3><MatrixDimension><SizeX>4</SizeX><SizeY>3</SizeY><SizeZ>1</SizeZ></MatrixDimension>" + link + "</Record3></p:ISO5436_2>",
	}
}

// x3pWith edits main.xml, by pairs of old and new text.
func x3pWith(members map[string]string, edits ...string) []byte {
	members["main.xml"] = strings.NewReplacer(edits...).Replace(members["main.xml"])
	return zipped(members)
}

func sampleFiles() map[string][]byte {
	files := map[string][]byte{
		"dat": datFile(0x881B036F, 834), "dat 3": datFile(0x881B0371, 4096), "asc": ascFile(), "xyz": xyzFile(), "int": intFile(),
		"points": pointsFile(), "matrix": []byte(matrixFile),
	}
	for _, dataType := range []string{"I", "L", "F", "D", "list"} {
		files["x3p "+dataType] = zipped(x3pMembers(dataType))
	}
	return files
}
