package export

import (
	"fmt"
	"io"
	"reflect"

	"github.com/parquet-go/parquet-go"
)

// rowGroupBytes bounds the values of a row group, which is held in memory until it is whole.
const rowGroupBytes = 16 << 20

type parquetEncoder struct {
	out     *parquet.GenericWriter[any]
	columns []column
	row     parquet.Row
	held    int
}

func newParquetEncoder(w io.Writer, columns []column) *parquetEncoder {
	// The schema comes from a struct, because a parquet.Group would put the columns in alphabetical order.
	fields := make([]reflect.StructField, len(columns))
	for i, c := range columns {
		typ, options := reflect.TypeFor[int64](), ""
		switch c.typ {
		case textType:
			typ, options = reflect.TypeFor[string](), ",dict"
		case floatType:
			typ = reflect.TypeFor[float64]()
		case boolType:
			typ = reflect.TypeFor[bool]()
		case timeType:
			options = ",timestamp(microsecond)"
		}
		tag := fmt.Sprintf(`parquet:"%s,optional%s"`, c.name, options)
		fields[i] = reflect.StructField{Name: fmt.Sprint("Column", i), Type: typ, Tag: reflect.StructTag(tag)}
	}
	schema := parquet.NewSchema("sojourn", parquet.SchemaOf(reflect.New(reflect.StructOf(fields)).Interface()))
	out := parquet.NewGenericWriter[any](w, schema, parquet.Compression(&parquet.Snappy), parquet.PageBufferSize(64<<10))
	return &parquetEncoder{out: out, columns: columns, row: make(parquet.Row, len(columns))}
}

func (e *parquetEncoder) write(row []cell) error {
	for i, c := range row {
		value, defined := parquet.NullValue(), 0
		if c.valid {
			value, defined = parquetValue(e.columns[i].typ, c), 1
		}
		e.row[i] = value.Level(0, defined, i)
		e.held += 8 + len(c.text)
	}
	if _, err := e.out.WriteRows([]parquet.Row{e.row}); err != nil || e.held < rowGroupBytes {
		return err
	}
	e.held = 0
	return e.out.Flush()
}

func parquetValue(typ columnType, c cell) parquet.Value {
	switch typ {
	case intType:
		return parquet.Int64Value(c.int)
	case floatType:
		return parquet.DoubleValue(c.float)
	case boolType:
		return parquet.BooleanValue(c.bool)
	case timeType:
		return parquet.Int64Value(c.time.UnixMicro())
	}
	return parquet.ByteArrayValue([]byte(c.text))
}

func (e *parquetEncoder) flush() error { return e.out.Close() }

// firstParquetColumns returns the names of a file's first n columns, or nil if it is not Parquet.
func firstParquetColumns(r io.ReaderAt, size int64, n int) (names []string) {
	file, err := parquet.OpenFile(r, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil
	}
	fields := file.Schema().Fields()
	for _, field := range fields[:min(n, len(fields))] {
		names = append(names, field.Name())
	}
	return names
}
