package memory

import (
	"math"
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"
	"syscall"
)

// available is the least of what the machine, the control group and the process limits leave.
func available() float64 {
	free := math.Inf(1)
	if kilobytes, ok := number("/proc/meminfo", "MemAvailable:"); ok {
		free = kilobytes * 1024
	}
	return min(free, groupRoom(), limitRoom(syscall.RLIMIT_AS, "VmSize:"), limitRoom(syscall.RLIMIT_DATA, "VmData:"))
}

func limitRoom(resource int, usage string) float64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil || limit.Cur > math.MaxInt64 {
		return math.Inf(1)
	}
	const reserve = 256 << 20 // Go maps its heap 64 MB at a time, and threads need stacks.
	kilobytes, _ := number("/proc/self/status", usage)
	var heap runtime.MemStats
	runtime.ReadMemStats(&heap)
	return float64(limit.Cur) - kilobytes*1024 + float64(heap.HeapIdle) - reserve
}

// groupRoom looks at the process's memory group and those above it, in either cgroup version.
// File cache does not count as used, since the system drops it under pressure.
func groupRoom() float64 {
	room := math.Inf(1)
	groups, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || (fields[1] != "" && fields[1] != "memory") {
			continue
		}
		root, limitFile, used := "/sys/fs/cgroup", "memory.max", "anon"
		if fields[1] == "memory" {
			root, limitFile, used = "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"
		}
		for folder := path.Join(root, fields[2]); strings.HasPrefix(folder, root); folder = path.Dir(folder) {
			if limit, ok := number(path.Join(folder, limitFile), ""); ok {
				taken, _ := number(path.Join(folder, "memory.stat"), used)
				room = min(room, limit-taken)
			}
		}
	}
	return room
}

// number reads the number after the word key in a file, or its first word if key is empty.
func number(file, key string) (float64, bool) {
	text, _ := os.ReadFile(file)
	previous := ""
	for word := range strings.FieldsSeq(string(text)) {
		if previous == key {
			value, err := strconv.ParseFloat(word, 64)
			return value, err == nil
		}
		previous = word
	}
	return 0, false
}
