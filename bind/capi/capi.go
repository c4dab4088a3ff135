// Command capi is package bind as a C shared library: go build -buildmode=c-shared.
//
// Each function that takes a session returns NULL or text, which stays valid until the next call
// on that session. The text is an error, except from motes_session_advance, which gives JSON.
package main

// #include <stdint.h>
// #include <stdlib.h>
import "C"

import (
	"encoding/json"
	"fmt"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/motes-mc/motes/bind"
	"github.com/motes-mc/motes/internal/parallel"
)

type entry struct {
	sync.Mutex
	session *bind.Session
	text    *C.char
}

var (
	sessions   sync.Map
	lastHandle atomic.Int64
	closedText = C.CString("the session is closed")
)

// use calls f on a session. A panic becomes an error, since it would end the host's process.
func use(handle C.int64_t, f func(*bind.Session) (string, error)) *C.char {
	found, ok := sessions.Load(handle)
	if !ok {
		return closedText
	}
	e := found.(*entry)
	e.Lock()
	defer e.Unlock()
	text, err := func() (text string, err error) {
		defer parallel.Recover(&err)
		return f(e.session)
	}()
	if err != nil {
		text = err.Error()
	}
	C.free(unsafe.Pointer(e.text))
	if e.text = nil; text != "" {
		e.text = C.CString(text)
	}
	return e.text
}

//export motes_session_open
func motes_session_open() C.int64_t {
	handle := C.int64_t(lastHandle.Add(1))
	sessions.Store(handle, &entry{session: bind.NewSession()})
	return handle
}

//export motes_session_put
func motes_session_put(handle C.int64_t, name *C.char, values *C.double, n C.int64_t) *C.char {
	return use(handle, func(s *bind.Session) (string, error) {
		return "", s.Put(C.GoString(name), unsafe.Slice((*float64)(values), n))
	})
}

//export motes_session_start
func motes_session_start(handle C.int64_t, method, options *C.char) *C.char {
	return use(handle, func(s *bind.Session) (string, error) {
		s.Start(C.GoString(method), C.GoString(options))
		return "", nil
	})
}

//export motes_session_advance
func motes_session_advance(handle C.int64_t) *C.char {
	return use(handle, func(s *bind.Session) (string, error) {
		news, err := s.Advance()
		if err == nil {
			return news, nil
		}
		text, err := json.Marshal(map[string]string{"status": "done", "error": err.Error(), "cause": "bug"})
		return string(text), err
	})
}

//export motes_session_take
func motes_session_take(handle C.int64_t, name *C.char, values *C.double, n C.int64_t) *C.char {
	return use(handle, func(s *bind.Session) (string, error) {
		array := s.Array(C.GoString(name))
		if len(array) != int(n) {
			return "", fmt.Errorf("%s has %d values, not %d", C.GoString(name), len(array), n)
		}
		copy(unsafe.Slice((*float64)(values), n), array)
		return "", nil
	})
}

//export motes_session_reply
func motes_session_reply(handle C.int64_t) *C.char {
	return use(handle, func(s *bind.Session) (string, error) { return "", s.Reply() })
}

//export motes_session_stop
func motes_session_stop(handle C.int64_t) *C.char {
	return use(handle, func(s *bind.Session) (string, error) {
		s.Stop()
		return "", nil
	})
}

//export motes_session_close
func motes_session_close(handle C.int64_t) *C.char {
	defer sessions.Delete(handle)
	return use(handle, func(s *bind.Session) (string, error) {
		s.Close()
		return "", nil
	})
}

func main() {}
