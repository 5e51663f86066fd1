package input

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// LooksLikeJSON reports whether the file starts with an object or a list.
func (t *Text) LooksLikeJSON() bool { return t.firstByte() == '{' || t.firstByte() == '[' }

// firstByte returns the first byte that is not white space, or 0 if there is none.
func (t *Text) firstByte() byte {
	trimmed := bytes.TrimSpace(t.sample)
	if len(trimmed) == 0 {
		return 0
	}
	return trimmed[0]
}

type jsonReader struct {
	*json.Decoder
	text *Text
}

// buffered returns the text from the next value on, as far as it has been fetched, and the line that it starts on.
func (r jsonReader) buffered() (rest []byte, line int) {
	rest, _ = io.ReadAll(r.Buffered())
	rest = bytes.TrimLeft(rest, " \t\r\n,:")
	return rest, 1 + r.text.newlines - bytes.Count(rest, []byte("\n"))
}

// explain rewords a decoder's error, and adds its line.
func (r jsonReader) explain(err error) error {
	rest, line := r.buffered()
	switch _, isSyntax := errors.AsType[*json.SyntaxError](err); {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("the file is cut short")
	case isSyntax:
		// The decoder's own offset counts only some of what it has read.
		if again, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(rest, new(json.RawMessage))); ok && again.Error() == err.Error() {
			line += bytes.Count(rest[:max(again.Offset-1, 0)], []byte("\n"))
		}
		err = fmt.Errorf("it is not JSON: %w", err)
	}
	return atLine(line, err)
}

// next visits one value.
func (r jsonReader) next(visit func(json.RawMessage) error) error {
	var value json.RawMessage
	if err := r.Decode(&value); err != nil {
		return r.explain(err)
	}
	r.text.recordBytes = 0
	if err := visit(value); err != nil {
		after, _ := io.ReadAll(r.Buffered())
		return atLine(1+r.text.newlines-bytes.Count(after, []byte("\n"))-bytes.Count(value, []byte("\n")), err)
	}
	return nil
}

// eachMember calls each once for every member of the list or object that is the whole file.
func (r jsonReader) eachMember(each func() error) error {
	_, err := r.Token()
	for err == nil && r.More() {
		if err := each(); err != nil {
			return err
		}
	}
	if err == nil {
		_, err = r.Token()
	}
	if err == nil && r.More() {
		err = errors.New("more follows the end of the JSON; if each line is a record, name its fields with --key and --value")
	}
	if err != nil {
		return r.explain(err)
	}
	return r.end()
}

func (r jsonReader) end() error {
	if _, err := r.Token(); !errors.Is(err, io.EOF) {
		return r.explain(err)
	}
	return nil
}

// Records visits the members of a JSON list, or the values of JSON Lines.
func (t *Text) Records(visit func(json.RawMessage) error) error {
	r := jsonReader{json.NewDecoder(t), t}
	if t.firstByte() == '[' {
		return r.eachMember(func() error { return r.next(visit) })
	}
	for r.More() {
		if err := r.next(visit); err != nil {
			return err
		}
	}
	return r.end()
}

// IsOneObject reports whether the file is an object of keys and values, and not records that have these fields.
func (t *Text) IsOneObject(key, value string) (bool, error) {
	decoder := json.NewDecoder(bytes.NewReader(t.sample))
	if start, _ := decoder.Token(); start != json.Delim('{') {
		return false, nil
	}
	names := map[json.Token]bool{}
	for decoder.More() {
		name, _ := decoder.Token()
		names[name] = true
		if err := decoder.Decode(new(json.RawMessage)); err != nil {
			break // the sample may end in the middle of a value
		}
	}
	end, _ := decoder.Token()
	isFollowed := end == json.Delim('}') && decoder.More()
	switch {
	case !names[key]:
		return true, nil
	case isFollowed || names[value] && len(names) == 2:
		return false, nil
	case names[value]:
		return false, atLine(1, errors.New("it may be one record, or an object of keys and values; give --format jsonl or --format object"))
	}
	return true, nil
}

// Members visits the keys and values of the object that is the whole file.
func (t *Text) Members(visit func(key string, value json.RawMessage) error) error {
	r := jsonReader{json.NewDecoder(t), t}
	return r.eachMember(func() error {
		token, err := r.Token()
		if err != nil {
			return r.explain(err)
		}
		key, _ := token.(string)
		return r.next(func(value json.RawMessage) error {
			if strings.ContainsRune(key, utf8.RuneError) {
				return errors.New(`the key is not valid Unicode; give it in a record, as {"base64": "…"}`)
			}
			return visit(key, value)
		})
	})
}
