package hmi

import (
	"bytes"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"time"
)

const (
	maxUploadBytes  = 256 << 20
	maxJobYAMLBytes = 64 << 10
)

var errUploadTooLarge = refuse(http.StatusRequestEntityTooLarge,
	"an upload may have %d MiB; copy a larger job into the jobs folder", maxUploadBytes>>20)

// uploadJob takes a dwell table as the body, or a form of the files job (optional) and dwell.
func (s *site) uploadJob(w http.ResponseWriter, r *http.Request, who user) error {
	if r.ContentLength > maxUploadBytes {
		return errUploadTooLarge
	}
	if err := s.transfers.take("uploads and exports"); err != nil {
		return err
	}
	defer s.transfers.release()
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(transferTimeout)) // fails only once the client has gone
	allowWriting(w, transferTimeout+ioTimeout)
	r.Body = http.MaxBytesReader(w, r.Body, maxUploadBytes)

	name := r.PathValue("job")
	err := s.saveUpload(name, r)
	// A browser shows no answer that comes before it has finished sending.
	if _, rest := io.Copy(io.Discard, r.Body); err != nil && errors.As(rest, new(*http.MaxBytesError)) {
		return errUploadTooLarge
	}
	if err != nil {
		return err
	}
	s.Log.Info("a job was uploaded", "job", name, "by", who.name)
	return writeJSON(w, http.StatusCreated, map[string]string{"name": name})
}

func (s *site) saveUpload(name string, r *http.Request) error {
	form, err := r.MultipartReader()
	if errors.Is(err, http.ErrNotMultipart) {
		return s.Daemon.Jobs.Save(name, r.Body)
	}
	var table, manifest io.Reader
	if err == nil {
		table, manifest, err = readForm(form)
	}
	if err != nil {
		return refuse(http.StatusBadRequest, "the form cannot be read: %w", err)
	}
	return s.Daemon.Jobs.SaveFolder(name, table, manifest)
}

// readForm reads the small file and streams the large one, which is why they have an order.
func readForm(form *multipart.Reader) (table, manifest io.Reader, err error) {
	part, err := form.NextPart()
	if err == nil && part.FormName() == "job" {
		var text []byte
		if text, err = io.ReadAll(http.MaxBytesReader(nil, part, maxJobYAMLBytes)); err != nil {
			return nil, nil, errors.New("job.yaml is cut short, or far too large")
		}
		manifest = bytes.NewReader(text)
		part, err = form.NextPart()
	}
	if err != nil || part.FormName() != "dwell" {
		return nil, nil, errFormOrder
	}
	return &lastPart{part, form}, manifest, nil
}

var errFormOrder = errors.New("send the file job, if there is one, and then the file dwell")

// lastPart fails at its end if more follows, so that a job is never saved without its job.yaml.
type lastPart struct {
	part io.Reader
	form *multipart.Reader
}

func (p *lastPart) Read(buffer []byte) (int, error) {
	n, err := p.part.Read(buffer)
	if errors.Is(err, io.EOF) && p.form != nil {
		if _, next := p.form.NextPart(); !errors.Is(next, io.EOF) {
			return n, refusal{http.StatusBadRequest, errFormOrder}
		}
		p.form = nil
	}
	return n, err
}
