package server

import (
	"io"
	"net/http"
	"time"

	"github.com/rala-project/rala/node/api"
)

const (
	discardPause = 5 * time.Second // a refused body is given up once nothing has come for this long
	// strangerTimeout is how long a caller without access may keep its connection by sending a body.
	strangerTimeout = 5 * time.Second
)

// refuseUnread refuses a request whose body may still be on its way, and then discards the body for up to the timeout.
// Closing over unread bytes would reset the connection, and a client that reads only once it has sent would never see the answer.
func refuseUnread(w http.ResponseWriter, r *http.Request, status int, detail string, timeout time.Duration) {
	if r.ContentLength == 0 {
		api.Refuse(w, status, detail)
		return
	}
	controller := http.NewResponseController(w)
	_ = controller.EnableFullDuplex()
	w.Header().Set("Connection", "close") // tells a client that reads meanwhile to stop sending
	api.Refuse(w, status, detail)
	err := controller.Flush()
	for end := time.Now().Add(timeout); err == nil && time.Now().Before(end); {
		_ = controller.SetReadDeadline(time.Now().Add(discardPause))
		_, err = io.CopyN(io.Discard, r.Body, 4<<10)
	}
	_ = controller.SetReadDeadline(time.Now()) // or net/http would wait for more
}
