package configs

func readerOptions() []option {
	return []option{
		define(GroupReader, "symbol", "`symbol` of the files' trades", text(func(c *Config) *string { return &c.Reader.Symbol })),
		define(GroupReader, "columns", "column `names` in file order, such as time,price,size; - skips one",
			list(func(c *Config) *[]string { return &c.Reader.Columns }, asIs)),
		define(GroupReader, "strict", "stop at the first bad row", toggle(func(c *Config) *bool { return &c.Reader.Strict })),
	}
}

// finishReader gives the reader what it shares with the service.
func (c *Config) finishReader() { c.Reader.Calendar = c.Settings.CalendarFor }
