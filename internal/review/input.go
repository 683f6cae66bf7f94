package review

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

const maxInputSize = 256 << 20

var errTooLarge = fmt.Errorf("it is larger than %d MiB. Check that it is the right file, or cover fewer projects at a time", maxInputSize>>20)

// input is a file's text, in UTF-8 and without a byte-order mark.
type input struct {
	name string
	text []byte
}

// readInput reads a file, or standard input for "-". Its errors name the file.
func readInput(path string, stdin io.Reader) (input, error) {
	in := input{name: path}
	var content []byte
	var err error
	if path == "-" {
		in.name = "standard input"
		content, err = readLimited(stdin, 0)
	} else {
		content, err = readFile(path)
	}
	if err == nil {
		in.text, err = toUTF8(content)
	}
	if err != nil {
		return input{}, in.errorf("%w", err)
	}
	if len(bytes.TrimSpace(in.text)) == 0 {
		return input{}, in.errorf("it is empty. Check that the command which wrote it succeeded")
	}
	return in, nil
}

func (in input) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", in.name, fmt.Errorf(format, args...))
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path) //nolint:gosec // The user names the file to read.
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		return nil, failure.Err
	}
	defer file.Close()
	info, err := file.Stat()
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("it is a folder. Name a file")
	case info.Size() > maxInputSize:
		return nil, errTooLarge
	}
	return readLimited(file, info.Size())
}

// readLimited also stops a pipe, whose size is not known beforehand.
func readLimited(source io.Reader, expectedSize int64) ([]byte, error) {
	content := bytes.NewBuffer(make([]byte, 0, expectedSize+bytes.MinRead))
	size, err := content.ReadFrom(io.LimitReader(source, maxInputSize+1))
	if size > maxInputSize {
		return nil, errTooLarge
	}
	return content.Bytes(), err
}

// toUTF8 reads what PowerShell writes too: UTF-16 from ">", and UTF-8 with a byte-order mark from Out-File.
func toUTF8(content []byte) ([]byte, error) {
	if bytes.HasPrefix(content, []byte("PK\x03\x04")) {
		return nil, errors.New("it is a zip archive, such as a saved plan or a workbook. Give the JSON that Terraform prints with -json")
	}
	if order, isUTF16 := utf16Order(content); isUTF16 {
		if len(content)%2 != 0 {
			return nil, errors.New("it ends in the middle of a UTF-16 character, so it was cut short. Write it again")
		}
		decoded, err := unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Bytes(content)
		if err != nil {
			return nil, err
		}
		content = decoded
	}
	if !utf8.Valid(content) || bytes.IndexByte(content, 0) >= 0 {
		return nil, errors.New("it is not text in UTF-8 or UTF-16, so it is damaged, binary or in another encoding. Save it as UTF-8")
	}
	return bytes.TrimLeft(content, "\ufeff"), nil
}

// utf16Order goes by the byte-order mark, or else by the zero in the first character, which is ASCII in every input.
func utf16Order(content []byte) (order unicode.Endianness, isUTF16 bool) {
	switch {
	case len(content) < 2:
		return order, false
	case bytes.HasPrefix(content, []byte("\xff\xfe")), content[1] == 0:
		return unicode.LittleEndian, true
	case bytes.HasPrefix(content, []byte("\xfe\xff")), content[0] == 0:
		return unicode.BigEndian, true
	}
	return order, false
}

// decodeJSON decodes the whole text into target. Its errors name the file, and quote none of it, since a wrong file may hold secrets.
func (in input) decodeJSON(target any) error {
	err := json.Unmarshal(in.text, target)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return in.syntaxError(syntax)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		return in.errorf("%s has a value of the wrong type (%s). Give the file as Terraform wrote it", mismatch.Field, mismatch.Value)
	}
	if err != nil {
		return in.errorf("it is JSON, but not an object. Give the JSON that Terraform prints with -json")
	}
	return nil
}

func (in input) syntaxError(syntax *json.SyntaxError) error {
	var first json.RawMessage
	if err := json.NewDecoder(bytes.NewReader(in.text)).Decode(&first); errors.Is(err, io.ErrUnexpectedEOF) {
		return in.errorf("the JSON ends too early, so the file was cut short. Write it again")
	}
	line := 1 + bytes.Count(in.text[:max(syntax.Offset-1, 0)], []byte("\n"))
	return in.errorf("line %d is not valid JSON. The file must hold what Terraform prints with -json, and nothing else", line)
}
