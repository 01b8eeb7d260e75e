package journal

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"polishd/trajectory/kinematics"
)

const (
	originName    = "origin.json"
	originVersion = 1
)

// Origin is where the operator has placed the part. It outlasts the daemon, and
// holds until the profile's own placement is edited.
type Origin struct {
	Profile, Chosen kinematics.Placement
}

// originFile has each placement as x_mm, y_mm and rotation_deg.
type originFile struct {
	Version int        `json:"version"`
	Profile [3]float64 `json:"profile"`
	Chosen  [3]float64 `json:"chosen"`
}

func numbers(p kinematics.Placement) [3]float64 { return [3]float64{p.XMM, p.YMM, p.RotationDeg} }

// Write replaces the stored origin, whole or not at all.
func (o Origin) Write(stateDir string) error {
	path := filepath.Join(stateDir, originName)
	file, err := os.Create(path + suffixDraft)
	if err == nil {
		err = json.NewEncoder(file).Encode(originFile{originVersion, numbers(o.Profile), numbers(o.Chosen)})
		err = errors.Join(err, file.Sync(), file.Close())
	}
	if err == nil {
		err = publish(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(path + suffixDraft)
		return fmt.Errorf("the origin cannot be stored: %w", err)
	}
	return nil
}

// ReadOrigin is the part's place on a machine whose profile gives this one.
func ReadOrigin(stateDir string, profile kinematics.Placement) (kinematics.Placement, error) {
	path := filepath.Join(stateDir, originName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return profile, nil
	}
	var stored originFile
	if err == nil {
		err = json.Unmarshal(text, &stored)
	}
	switch {
	case err != nil:
		return profile, fmt.Errorf("the part's origin in %s cannot be read (%w); remove the file and set the origin again", path, err)
	case stored.Version != originVersion:
		return profile, fmt.Errorf("%s has format %d, and this polishd reads %d; upgrade polishd", path, stored.Version, originVersion)
	case stored.Profile != numbers(profile):
		return profile, nil
	}
	return kinematics.Placement{XMM: stored.Chosen[0], YMM: stored.Chosen[1], RotationDeg: stored.Chosen[2]}, nil
}
