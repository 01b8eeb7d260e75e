package conv

import "sync"

// workers is fixed, so that sums round the same way on every computer.
const workers = 2

// worthSharing is the size of work below which waking a core costs more than it saves.
const worthSharing = 60_000

// Split runs do over the range 0..n, on two cores if the work's size is worth it.
func Split(n, size int, do func(worker, from, to int)) {
	if size < worthSharing {
		do(0, 0, n)
		return
	}
	var wg sync.WaitGroup
	wg.Go(func() { do(1, n/workers, n) })
	do(0, 0, n/workers)
	wg.Wait()
}
