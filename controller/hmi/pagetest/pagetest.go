// Package pagetest lets tests use the operator's page as a person would, in headless Chromium.
//
// CHROMIUM names the browser where it is not on the PATH. If POLISHD_SCREENSHOTS names a
// folder, the tests save pictures of the page there.
package pagetest

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// patience is generous, as tests share their computer.
const patience = 2 * time.Minute

// Tab is an open page. Its methods wait until they can act, and fail the test if they never can.
type Tab struct {
	t   *testing.T
	ctx context.Context
}

// Open opens url with no cookies, or skips the test where there is no browser.
func Open(t *testing.T, url string) *Tab {
	t.Helper()
	return (&Tab{t, useBrowser(t)}).open(url, chromedp.WithNewBrowserContext())
}

// Another opens one more tab in front of this one, with the same cookies and connections.
func (b *Tab) Another(url string) *Tab {
	b.t.Helper()
	return b.open(url, chromedp.WithNewWindow(false))
}

// open makes a tab of 1280 by 800. A script's error or a breach of the content
// security policy in it fails the test.
func (b *Tab) open(url string, options ...chromedp.ContextOption) *Tab {
	b.t.Helper()
	ctx, cancel := chromedp.NewContext(b.ctx, options...)
	b.t.Cleanup(cancel)
	tab := &Tab{b.t, ctx}
	if err := chromedp.Do(ctx); err != nil {
		b.t.Fatalf("opening a tab: %v", err)
	}
	messages, done := chromedp.Console(ctx), make(chan struct{})
	b.t.Cleanup(func() { cancel(); <-done })
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && m.Type == chromedp.ConsoleException || strings.Contains(m.Text, "Content Security Policy") {
				b.t.Errorf("the page reports: %s", m.Text)
			}
		}
	}()
	tab.Resize(1280, 800)
	tab.do("opening "+url, chromedp.Navigate(url))
	return tab
}

func (b *Tab) do(what string, steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.t.Fatalf("%s: %v", what, err)
	}
}

func evaluate[T any](b *Tab, expression string) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Resize sets the size of the window.
func (b *Tab) Resize(width, height int64) {
	b.t.Helper()
	b.do("resizing", chromedp.EmulateViewport(width, height))
}

// Await waits until a JavaScript expression, or the promise that it gives, is true.
func (b *Tab) Await(condition string) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		met, err := evaluate[bool](b, "Promise.resolve("+condition+").then(Boolean)")
		if met {
			return
		}
		if time.Now().After(deadline) {
			text, _ := evaluate[string](b, "document.body.innerText")
			b.t.Fatalf("never true: %s (%v)\nThe page reads:\n%s", condition, err, text)
		}
	}
}

// See waits until a visible element that matches the selector holds the text.
func (b *Tab) See(selector, text string) {
	b.t.Helper()
	b.Await(fmt.Sprintf("[...document.querySelectorAll(%q)].some(e => e.checkVisibility() && e.textContent.includes(%q))", selector, text))
}

// Press clicks a control once it can act. On a busy computer the page may go stale or shift
// just as the press lands, so it presses again until one counts.
func (b *Tab) Press(selector string) {
	b.t.Helper()
	for missed := true; missed; {
		b.Await(fmt.Sprintf(`((e) => {
			window.missed = true;
			e.parentNode.addEventListener("click", ({ target }) => (missed = !e.contains(target) || e.ariaDisabled === "true"), { capture: true, once: true });
			return e.ariaDisabled !== "true";
		})(document.querySelector(%q))`, selector))
		b.Touch(selector)
		// A press that leaves the page takes the mark with it.
		missed, _ = evaluate[bool](b, "Boolean(window.missed)")
	}
}

// Touch clicks the middle of an element once nothing covers it, whether it can act or not.
func (b *Tab) Touch(selector string) {
	b.t.Helper()
	b.Await(fmt.Sprintf(`((e) => {
		e.scrollIntoView({block: "nearest"});
		const box = e.getBoundingClientRect();
		window.spot = [box.x + box.width / 2, box.y + box.height / 2];
		return e.contains(document.elementFromPoint(...spot));
	})(document.querySelector(%q))`, selector))
	spot, err := evaluate[[2]float64](b, "spot")
	if err != nil {
		b.t.Fatal(err)
	}
	b.do("pressing "+selector, chromedp.MouseClickXY(spot[0], spot[1]))
}

// Fill replaces the text of a field.
func (b *Tab) Fill(selector, text string) {
	b.t.Helper()
	b.Await(fmt.Sprintf("((e) => e.checkVisibility() && (e.value = %q, true))(document.querySelector(%q))", text, selector))
}

// Choose gives files to a file input.
func (b *Tab) Choose(selector string, files ...string) {
	b.t.Helper()
	b.do("choosing files", chromedp.SetUploadFiles(chromedp.CSS(selector), files))
}

// Photograph saves NAME.png and NAME-phone.png, if screenshots are asked for.
func (b *Tab) Photograph(name string) {
	b.t.Helper()
	dir := os.Getenv("POLISHD_SCREENSHOTS")
	if dir == "" {
		return
	}
	for _, size := range []struct {
		suffix        string
		width, height int64
	}{{"-phone", 390, 780}, {"", 1280, 800}} {
		b.Resize(size.width, size.height)
		time.Sleep(400 * time.Millisecond) // a few redraws
		picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name+size.suffix+".png"), picture, 0o644)
		}
		if err != nil {
			b.t.Fatal(err)
		}
	}
}
