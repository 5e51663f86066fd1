package terminal

import (
	"strconv"

	"github.com/rala-project/rala/node/api"
)

// DescribeOperation writes an operation on one line, with its name and value quoted.
func DescribeOperation(o api.Operation) string {
	text := o.Op + " " + strconv.Quote(string(o.Name)+string(o.Key))
	if o.Number != nil {
		text += " " + strconv.FormatInt(*o.Number, 10)
	}
	if o.Value != nil {
		text += " " + strconv.Quote(string(o.Value))
	}
	return text
}
