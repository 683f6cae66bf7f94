package stateful

import (
	"reflect"
	"strings"
	"sync"
	"unsafe"

	"github.com/devops/terraform-provider-devops/internal/sandbox/sim"
)

// backup is a simulator's data, with the truth about it.
type backup struct {
	data  reflect.Value
	truth truth
}

func (w *world) backUp(d draw) string {
	simulator, isSimulator := w.Servers[d.tool].Backstage.(sim.Simulator)
	if !isSimulator {
		return ""
	}
	live := reflect.ValueOf(simulator)
	data := reflect.New(live.Type().Elem()).Elem()
	copyData(live, data, live.Elem())
	w.backups[d.tool] = backup{data: data, truth: w.truth[d.tool].clone()}
	return done(nil, d, "a backup is made")
}

func (w *world) restore(d draw) string {
	saved, exists := w.backups[d.tool]
	if !exists {
		return ""
	}
	live := reflect.ValueOf(w.Servers[d.tool].Backstage)
	copyData(live, live.Elem(), saved.data)
	*w.truth[d.tool] = saved.truth.clone()
	for i, a := range w.truth[d.tool].accounts {
		// State knows only the newer account, and the name does not lead to this one.
		if a.isSuperseded && a.login != w.config.login(d.tool, a.owner) {
			w.truth[d.tool].accounts[i].disown()
		}
	}
	w.hasOrphans = true
	return done(nil, d, "the backup is restored") + w.maybe(d, (*world).signUp)
}

// copyData copies a simulator's struct in depth, so that none of the seven needs code of its own for a backup.
// Handlers are bound to the live simulator, so pointers to that stay, as do those to the types of other modules.
func copyData(live, to, from reflect.Value) {
	lock := (*sync.Mutex)(field(live.Elem().FieldByName("mu")).Addr().UnsafePointer())
	lock.Lock()
	defer lock.Unlock()
	copier{live.Interface(): live}.fill(to, from)
}

// field makes an unexported field readable and writable.
func field(hidden reflect.Value) reflect.Value {
	return reflect.NewAt(hidden.Type(), unsafe.Pointer(hidden.UnsafeAddr())).Elem()
}

// copier has the copy of each pointer.
type copier map[any]reflect.Value

func isForeign(t reflect.Type) bool {
	return t.PkgPath() != "" && !strings.Contains(t.PkgPath(), "/internal/sandbox/")
}

func (c copier) fill(to, from reflect.Value) {
	switch {
	case from.Type() == reflect.TypeFor[sync.Mutex]():
	case from.IsZero():
		to.SetZero()
	case from.Kind() == reflect.Struct && !isForeign(from.Type()):
		for i := range from.NumField() {
			c.fill(field(to.Field(i)), field(from.Field(i)))
		}
	case from.Kind() == reflect.Pointer && !isForeign(from.Type().Elem()):
		to.Set(c.pointer(from))
	case from.Kind() == reflect.Interface:
		to.Set(c.clone(from.Elem()))
	case from.Kind() == reflect.Slice:
		to.Set(reflect.MakeSlice(from.Type(), from.Len(), from.Len()))
		for i := range from.Len() {
			c.fill(to.Index(i), from.Index(i))
		}
	case from.Kind() == reflect.Map:
		// A handler can be bound to one of the live simulator's maps.
		if to.IsNil() {
			to.Set(reflect.MakeMap(from.Type()))
		}
		to.Clear()
		for key, value := range from.Seq2() {
			to.SetMapIndex(c.clone(key), c.clone(value))
		}
	default:
		to.Set(from)
	}
}

func (c copier) pointer(from reflect.Value) reflect.Value {
	if _, isCopied := c[from.Interface()]; !isCopied {
		c[from.Interface()] = reflect.New(from.Type().Elem())
		c.fill(c[from.Interface()].Elem(), from.Elem())
	}
	return c[from.Interface()]
}

// clone is for a value that has no address, such as a map's.
func (c copier) clone(value reflect.Value) reflect.Value {
	from, to := reflect.New(value.Type()).Elem(), reflect.New(value.Type()).Elem()
	from.Set(value)
	c.fill(to, from)
	return to
}
