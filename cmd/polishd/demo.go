package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"path/filepath"
	"regexp"

	"github.com/spf13/cobra"

	"polishd/configs"
	"polishd/controller/api"
	"polishd/dwell/input"
)

func init() { commands = append(commands, newDemoCommand) }

// A demo's clock runs as fast as it must to end in demoS, but no faster than fastestDemo.
const demoS, fastestDemo = 20, 80

// demoProcesses gives each shipped recipe its machine.
var demoProcesses = map[string]configs.Process{"ibf": configs.IBF, "jet": configs.Jet, "afp": configs.AFP, "rap": configs.IBF}

type demoResult struct {
	Phase          api.Phase `json:"state"`
	Cells          int       `json:"cells"`
	Passes         int       `json:"passes"`
	ElapsedS       float64   `json:"elapsed_s"`
	InitialRMSNM   float64   `json:"initial_rms_nm"`
	PredictedRMSNM float64   `json:"predicted_rms_nm"`
}

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo [ibf|jet|afp|rap]",
		Short: "Plan a shipped recipe and run it on simulated hardware",
		Long: "Plans a recipe and runs it through the real drivers, against simulators whose clock runs fast.\n" +
			"Open the page that it names to watch, hold, abort and resume. It needs no hardware and no root.\n\n" +
			"  ibf  an ion beam on a raster (the default)\n  jet  a fluid jet with a drifting pump\n" +
			"  afp  a pad on five axes\n  rap  an ion beam on the random adaptive path, in passes",
		Example:   "  polishd demo\n  polishd demo jet --speed 2 --keep demo-jet",
		ValidArgs: []cobra.Completion{"ibf", "jet", "afp", "rap"},
		Args:      cobra.MaximumNArgs(1),
	}
	speed := cmd.Flags().Float64("speed", 0, "how many times faster than real time to run (default: fast enough for 20 s)")
	keep := cmd.Flags().String("keep", "", "keep the profile, the job and the journal in this new `folder`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name := append(args, "ibf")[0]
		if err := input.OneOf("", &name, cmd.ValidArgs...); err != nil {
			return usageError{err}
		}
		if *speed != 0 && !(*speed >= slowestSim && *speed <= fastestSim) {
			return usageError{fmt.Errorf("--speed must be from %g to %d", slowestSim, fastestSim)}
		}
		dir := *keep
		var err error
		if dir == "" {
			dir, err = os.MkdirTemp("", "polishd-demo-")
			defer os.RemoveAll(dir)
		} else if err = os.Mkdir(dir, 0o755); err != nil {
			err = fmt.Errorf("--keep needs a new folder: %w", err)
		}
		if err != nil {
			return err
		}
		result, err := demo(cmd.Context(), name, dir, *speed, cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		return printResult(cmd, result, func(w io.Writer) {
			fmt.Fprintf(w, "%s: %d cells in %s of the machine's time\n\nNext: polishd init %s\n",
				result.Phase, result.Cells, clockTime(result.ElapsedS), demoProcesses[name])
		})
	}
	return cmd
}

func demo(ctx context.Context, name, dir string, speed float64, progress io.Writer) (demoResult, error) {
	files, err := writeExamples(dir, demoProcesses[name], name, withFreePorts)
	if err != nil {
		return demoResult{}, err
	}
	jobDir := filepath.Join(dir, "jobs", name)
	profile, err := configs.LoadProfile(files.Profile)
	if err != nil {
		return demoResult{}, err
	}
	recipe, err := configs.LoadRecipe(files.Recipe)
	if err != nil {
		return demoResult{}, err
	}
	plan, err := planJob(ctx, recipe, profile, jobDir, progress)
	if err != nil {
		return demoResult{}, err
	}
	speed = cmp.Or(speed, min(math.Ceil(plan.TimeS/demoS), fastestDemo))
	fmt.Fprintf(progress, "planned %d cells: %.3g nm RMS down to %.3g nm, in %s; the simulator runs %g times as fast\n",
		len(plan.Program), plan.InitialRMSNM, plan.PredictedRMSNM, clockTime(plan.TimeS), speed)
	sim, err := startSim(profile, simOptions{Speed: speed, PumpDrift: 0.02})
	if err != nil {
		return demoResult{}, err
	}
	end, err := runJob(ctx, profile, runOrder{path: jobDir, outlastAbort: true}, progress)
	return demoResult{end.Phase, end.Cells, end.Passes, end.ElapsedS, plan.InitialRMSNM, plan.PredictedRMSNM}, errors.Join(err, sim.Close())
}

var loopbackAddress = regexp.MustCompile(`127\.0\.0\.1:\d+`)

// withFreePorts gives a profile a free port for each one that is taken.
func withFreePorts(text []byte) ([]byte, error) {
	var held closers
	defer held.Close()
	chosen := map[string]string{}
	for _, address := range loopbackAddress.FindAllString(string(text), -1) {
		if chosen[address] != "" {
			continue
		}
		listener, err := net.Listen("tcp", address)
		if err != nil {
			if listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
				return nil, err
			}
		}
		held.add(listener)
		chosen[address] = listener.Addr().String()
	}
	moved := loopbackAddress.ReplaceAllStringFunc(string(text), func(address string) string { return chosen[address] })
	return []byte(moved), nil
}
