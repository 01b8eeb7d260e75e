package pagetest

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"slices"
	"sync"
	"syscall"
	"testing"

	"github.com/chromedp/chromedp"
)

// browser is shared by the tests that overlap, since starting one costs more than most of them.
var browser struct {
	sync.Mutex
	ctx   context.Context
	stop  func()
	users int
}

// useBrowser starts Chromium if it must, or skips the test where there is none.
func useBrowser(t *testing.T) context.Context {
	t.Helper()
	path, err := exec.LookPath(cmp.Or(os.Getenv("CHROMIUM"), "chromium"))
	if err != nil {
		t.Skip("Chromium is not installed")
	}
	browser.Lock()
	defer browser.Unlock()
	t.Cleanup(func() {
		browser.Lock()
		defer browser.Unlock()
		if browser.users--; browser.users == 0 {
			browser.stop()
		}
	})
	if browser.users++; browser.users > 1 {
		return browser.ctx
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.StartTimeout(patience), chromedp.ModifyCmdFunc(tame),
		chromedp.DisableGPU, chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("process-per-site", true),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-sync", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	allocator, end := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, cancel := chromedp.NewContext(allocator)
	browser.ctx, browser.stop = ctx, func() { cancel(); end() }
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	return ctx
}

// tame ends the browser with the test, and keeps it to its share of the computer. As root,
// Chromium raises its own priority, and starves the daemons that other tests are timing.
func tame(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	trial := exec.Command("setpriv", "--bounding-set", "-sys_nice", "true")
	if os.Geteuid() == 0 && trial.Run() == nil {
		cmd.Path, cmd.Args = trial.Path, slices.Concat(trial.Args[:3], cmd.Args)
	}
}
