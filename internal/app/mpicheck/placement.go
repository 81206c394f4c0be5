package mpicheck

import (
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/dist"
)

// Placement is where a rank may run. A CPU is a hardware thread, of which a core may have several.
type Placement struct {
	Rank    int    `json:"rank"`
	CPUs    string `json:"cpus"`    // in Linux's notation, such as 0-3,8; empty where the system does not tell
	Cores   []int  `json:"cores"`   // each named by its lowest CPU
	Threads int    `json:"threads"` // of Go's runtime
}

// Host is a machine with the job's ranks on it.
type Host struct {
	Name  string      `json:"name"`
	Ranks []Placement `json:"ranks"`
	// Cores is the number that the ranks may use together.
	Cores int `json:"cores"`
	// Bound says that each rank keeps to one core.
	Bound bool `json:"bound"`
	// SharedCores says that some ranks cannot each have a core.
	SharedCores bool `json:"shared_cores"`
}

func (h Host) String() string {
	const shownRanks = 4
	var cpus []string
	for _, p := range h.Ranks[:min(len(h.Ranks), shownRanks)] {
		cpus = append(cpus, fmt.Sprintf("rank %d on %s", p.Rank, p.CPUs))
	}
	if len(h.Ranks) > shownRanks {
		cpus = append(cpus, "…")
	}
	binding := "not bound"
	if h.Bound {
		binding = "bound"
	}
	return fmt.Sprintf("%s: %s on %s, %s (CPUs: %s)", h.Name, count(len(h.Ranks), "rank"), count(h.Cores, "core"), binding, strings.Join(cpus, "; "))
}

// gatherHosts returns the hosts on rank 0, in the order of their first ranks. Collective.
func gatherHosts(c *dist.Comm) []Host {
	name, _ := os.Hostname()
	text, _ := json.Marshal(Host{Name: name, Ranks: []Placement{place(c.Rank())}}) // plain data cannot fail
	var hosts []Host
	index := map[string]int{}
	for _, text := range dist.Gather(c, 0, text) {
		var one Host
		_ = json.Unmarshal(text, &one) // damaged messages are found by another check
		if _, known := index[one.Name]; !known {
			index[one.Name], hosts = len(hosts), append(hosts, Host{Name: one.Name})
		}
		h := &hosts[index[one.Name]]
		h.Ranks = append(h.Ranks, one.Ranks...)
	}
	for i := range hosts {
		hosts[i].judge()
	}
	return hosts
}

func place(rank int) Placement {
	status, _ := os.ReadFile("/proc/thread-self/status")
	_, rest, _ := strings.Cut(string(status), "Cpus_allowed_list:")
	list, _, _ := strings.Cut(rest, "\n")
	p := Placement{Rank: rank, CPUs: strings.TrimSpace(list), Threads: runtime.GOMAXPROCS(0)}
	for _, cpu := range expand(p.CPUs) {
		siblings, _ := os.ReadFile(fmt.Sprintf("/sys/devices/system/cpu/cpu%d/topology/thread_siblings_list", cpu))
		p.Cores = append(p.Cores, slices.Min(append(expand(string(siblings)), cpu)))
	}
	slices.Sort(p.Cores)
	p.Cores = slices.Compact(p.Cores)
	return p
}

// expand reads a list of CPUs as the kernel writes it.
func expand(list string) (cpus []int) {
	for span := range strings.SplitSeq(strings.TrimSpace(list), ",") {
		from, to, _ := strings.Cut(span, "-")
		first, err := strconv.Atoi(from)
		if err != nil {
			continue
		}
		last, _ := strconv.Atoi(to) // 0 for a single CPU
		for cpu := first; cpu <= max(first, last); cpu++ {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}

func (h *Host) judge() {
	all, confined := map[int]bool{}, map[string]int{}
	h.Bound = true
	for _, p := range h.Ranks {
		for _, core := range p.Cores {
			all[core] = true
		}
		same := fmt.Sprint(p.Cores)
		confined[same]++
		h.Bound = h.Bound && len(p.Cores) == 1
		h.SharedCores = h.SharedCores || len(p.Cores) > 0 && confined[same] > len(p.Cores)
	}
	h.Cores = len(all)
	h.SharedCores = h.SharedCores || h.Cores > 0 && len(h.Ranks) > h.Cores
}

func placementWarnings(hosts []Host, processes bool) (warnings []string) {
	warn := func(applies func(Host) bool, format string) {
		found := slices.DeleteFunc(slices.Clone(hosts), func(h Host) bool { return !applies(h) })
		if len(found) == 0 {
			return
		}
		where := found[0].Name
		if len(found) > 1 {
			where += " and " + count(len(found)-1, "other host")
		}
		warnings = append(warnings, fmt.Sprintf(format, where))
	}
	warn(func(h Host) bool { return h.SharedCores },
		"ranks share cores on %s: start one rank for each core, and not for each hardware thread")
	warn(func(h Host) bool { return processes && !h.Bound && !h.SharedCores },
		"ranks are not bound to cores on %s: add --bind-to core to mpirun, or --cpu-bind=cores to srun")
	return warnings
}
