package configs

// Web says where the HTTP routes are served.
type Web struct {
	// Address is host:port, or empty for none.
	Address string
}

// Log says what is logged and how.
type Log struct {
	// Level is debug, info, warn or error.
	Level string
	// Format is text, json, or auto: text on a terminal and JSON elsewhere.
	Format string
}

func operatorOptions() []option {
	return []option{
		define(GroupWeb, "http", "`address` of the HTTP routes; empty for none", text(func(c *Config) *string { return &c.Web.Address })),
		define(GroupLog, "log_level", "`level`: debug, info, warn or error",
			choice(func(c *Config) *string { return &c.Log.Level }, "debug", "info", "warn", "error")),
		define(GroupLog, "log_format", "`format`: text, json, or auto for text on a terminal",
			choice(func(c *Config) *string { return &c.Log.Format }, "auto", "text", "json")),
	}
}
