// Package bind is the engine as one handle with flat methods, in types that gopy accepts.
// It exists for language bindings; Go programs use the packages under engine.
//
// The host stages arrays with Put, calls Start, and then calls Advance until the job is done.
// Advance returns often, so the host can show progress, handle an interrupt, or answer a request
// to run a model of its own, and Go never has to call it.
package bind

import (
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/motes-mc/motes/internal/memory"
	"github.com/motes-mc/motes/internal/service"
)

// patience is the longest that Advance waits.
const patience = 50 * time.Millisecond

// Session runs one job at a time, and keeps what they share, such as an online filter.
// It is not safe for concurrent use, but any number of sessions may run at once.
type Session struct {
	state  service.State
	staged service.Arrays
	job    *service.Job
	news   service.News
}

// NewSession returns an idle session.
func NewSession() *Session { return &Session{staged: service.Arrays{}} }

// Put copies an array, for the next Start or Reply.
func (s *Session) Put(name string, values []float64) error {
	if err := memory.Check(8*float64(len(values)), "a copy of %s", name); err != nil {
		return err
	}
	s.staged[name] = slices.Clone(values)
	return nil
}

func (s *Session) takeStaged() service.Arrays {
	staged := s.staged
	s.staged = service.Arrays{}
	return staged
}

// Start stops any job, and starts a method with options in JSON and the staged arrays.
func (s *Session) Start(method, options string) {
	arrays := s.takeStaged()
	s.Stop()
	s.job = service.Start(&s.state, method, options, arrays)
}

// Advance returns the job's news as JSON: its status, which is "running", "request" or "done",
// its progress, the fields and array sizes of a request or result, and any error with its cause.
// A request is repeated until it is answered.
func (s *Session) Advance() (string, error) {
	if s.job == nil {
		return "", errors.New("no job has been started")
	}
	if s.news.Reply == nil {
		s.news = s.job.Wait(patience)
	}
	text, err := json.Marshal(s.news)
	return string(text), err
}

// Array returns an array of the latest news. The caller must not change it.
func (s *Session) Array(name string) []float64 { return s.news.Arrays[name] }

// Reply answers the latest request with the staged arrays.
func (s *Session) Reply() error {
	if s.news.Reply == nil {
		return errors.New("there is no request to answer")
	}
	s.news.Reply <- s.takeStaged()
	s.news.Reply = nil
	return nil
}

// Stop ends the job and drops the staged arrays. Advance then gives what the job had computed.
func (s *Session) Stop() {
	clear(s.staged)
	s.news.Reply = nil
	if s.job != nil {
		s.job.Stop()
	}
}

// Close stops the job and frees the session's memory.
func (s *Session) Close() {
	s.Stop()
	s.job, s.news = nil, service.News{}
	s.state.Release()
}
