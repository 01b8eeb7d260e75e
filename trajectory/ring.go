package trajectory

// ring is a window on a long sequence. Items keep their index, from lo up to hi.
// It grows to the widest window that it has held, and then allocates no more.
type ring[T any] struct {
	items  []T
	lo, hi int
}

func (r *ring[T]) at(i int) *T { return &r.items[i&(len(r.items)-1)] }

func (r *ring[T]) last() *T { return r.at(r.hi - 1) }

func (r *ring[T]) reset() { r.lo, r.hi = 0, 0 }

// push adds an item with stale contents, for the caller to overwrite.
func (r *ring[T]) push() *T {
	if r.hi-r.lo == len(r.items) {
		old := *r
		r.items = make([]T, max(2*len(old.items), 16))
		for i := r.lo; i < r.hi; i++ {
			*r.at(i) = *old.at(i)
		}
	}
	r.hi++
	return r.last()
}
