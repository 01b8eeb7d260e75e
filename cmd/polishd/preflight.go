package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/controller/journal"
	"polishd/dwell"
	"polishd/safety"
	"polishd/trajectory"
	"polishd/trajectory/kinematics"
)

// preflight vets a job as a run from the machine's origin would, with the part where that run would find it.
func preflight(cmd *cobra.Command, profile *configs.Profile, job *dwell.Job) (*trajectory.Route, safety.Report, error) {
	route, err := trajectory.NewRoute(placedSetup(cmd.ErrOrStderr(), profile), job)
	if err != nil {
		return nil, safety.Report{}, err
	}
	report, err := safety.Preflight(cmd.Context(), route, profile.Rules(), trajectory.Place{}, trajectory.Vector{}, nil)
	return route, report, err
}

// placedSetup is the machine with the part where a run would find it.
func placedSetup(w io.Writer, profile *configs.Profile) trajectory.Setup {
	setup := profile.Setup()
	placement, err := journal.ReadOrigin(string(profile.StateDir), setup.Placement)
	if err != nil {
		fmt.Fprintf(w, "taking the part to lie where the profile says: %v\n", err)
	}
	tellOfOrigin(w, profile, placement)
	setup.Placement = placement
	return setup
}

// tellOfOrigin says nothing of a part that lies where the profile has it.
func tellOfOrigin(w io.Writer, profile *configs.Profile, at kinematics.Placement) {
	if at != profile.Setup().Placement {
		fmt.Fprintf(w, "the part lies at x %.3f, y %.3f mm, turned by %g°, as the last origin command left it, and not as the profile says\n",
			at.XMM, at.YMM, at.RotationDeg)
	}
}
