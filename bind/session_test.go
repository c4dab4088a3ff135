package bind

import (
	"encoding/json"
	"errors"
	"math"
	"testing"

	"github.com/motes-mc/motes/internal/service"
	"github.com/motes-mc/motes/internal/testkit"
)

// hostedFilter is a filter of two particles, whose model the test runs.
const hostedFilter = `{"model": {"state": 1, "observation": 1}, "particles": 2, "resampling": "systematic"}`

func start(t *testing.T, method, options string, y ...float64) *Session {
	s := NewSession()
	t.Cleanup(s.Close)
	testkit.OK(t, s.Put("y", y))
	s.Start(method, options)
	return s
}

func advance(t *testing.T, s *Session) (news service.News) {
	text, err := s.Advance()
	testkit.OK(t, err)
	testkit.OK(t, json.Unmarshal([]byte(text), &news))
	return news
}

// await returns the next news other than "running", which must have the given status.
func await(t *testing.T, s *Session, status string) service.News {
	t.Helper()
	news := advance(t, s)
	for news.Status == "running" {
		news = advance(t, s)
	}
	if news.Status != status {
		t.Fatalf("got %+v, want the status %q", news, status)
	}
	return news
}

func answer(t *testing.T, s *Session, part string, values ...float64) {
	t.Helper()
	if got := await(t, s, "request").Fields["part"]; got != part {
		t.Fatalf("the request is for %v, want %s", got, part)
	}
	testkit.OK(t, s.Put("values", values))
	clear(values) // Put has made its own copy.
	testkit.OK(t, s.Reply())
}

func firstStep(t *testing.T, s *Session) {
	answer(t, s, "initial", 10, 20)
	answer(t, s, "observation_log_density", 0, math.Inf(-1))
}

func TestHostRunsItsOwnModel(t *testing.T) {
	s := start(t, "filter", hostedFilter, 1)
	firstStep(t, s)
	for range 2 { // A finished job repeats its news.
		if news := await(t, s, "done"); news.Error != "" || news.Progress != 1 || news.Sizes["mean"] != 1 {
			t.Fatalf("got %+v", news)
		}
		testkit.SameBits(t, "the mean", s.Array("mean"), []float64{10})
	}
}

func TestRequestIsRepeatedUntilAnswered(t *testing.T) {
	s := start(t, "filter", hostedFilter, 1)
	await(t, s, "request")
	if news := advance(t, s); news.Status != "request" {
		t.Fatalf("got %+v, so the job would wait for ever", news)
	}
	firstStep(t, s)
	testkit.Fails(t, s.Reply(), "no request")
}

func TestStopKeepsTheStepsAndFreesTheSession(t *testing.T) {
	s := start(t, "filter", hostedFilter, 1, 2)
	firstStep(t, s)
	await(t, s, "request")
	s.Stop()
	if news := await(t, s, "done"); news.Cause != "cancelled" {
		t.Fatalf("got %+v", news)
	}
	testkit.SameBits(t, "the kept means", s.Array("mean"), []float64{10})
	testkit.OK(t, s.Put("y", []float64{1}))
	s.Start("filter", hostedFilter)
	firstStep(t, s)
}

func TestWrongReplyEndsTheJob(t *testing.T) {
	s := start(t, "filter", hostedFilter, 1)
	answer(t, s, "initial", 1, 2, 3)
	testkit.Fails(t, errors.New(await(t, s, "done").Error), "in initial", "returned 3 values")
}

func TestFailuresHaveACause(t *testing.T) {
	for _, c := range []struct{ method, options, cause, phrase string }{
		{"divine", "{}", "input", `no method "divine"`},
		{"filter", "{", "input", "options are invalid"},
		{"kalman", hostedFilter, "input", "needs a traced model"},
		{"check_memory", `{"bytes": 1e18, "what": "this"}`, "memory", "this would take 1000.0 PB"},
	} {
		news := await(t, start(t, c.method, c.options), "done")
		testkit.Fails(t, errors.New(news.Cause+": "+news.Error), c.cause+": ", c.phrase)
	}
	_, err := NewSession().Advance()
	testkit.Fails(t, err, "no job")
}
