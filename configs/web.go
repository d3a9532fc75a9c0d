package configs

// Web says where the HTTP routes are served.
type Web struct {
	// Address is host:port, or empty for none.
	Address string
	// Token, if set, is required by every route but the probes.
	Token string
	// Hosts are further names under which the routes may be reached.
	Hosts []string
}

// Log says what is logged and how.
type Log struct {
	// Level is debug, info, warn or error.
	Level string
	// Format is text, json, or auto: text on a terminal and JSON elsewhere.
	Format string
}

func webAndLogOptions() []option {
	return []option{
		define(GroupWeb, "http", "`address` of the page, the probes and the metrics; empty for none",
			text(func(c *Config) *string { return &c.Web.Address })),
		define(GroupWeb, "http_token", "`token` that the page and the metrics then require",
			text(func(c *Config) *string { return &c.Web.Token })).secret(),
		define(GroupWeb, "http_hosts", "further host `names` under which the page may be reached",
			list(func(c *Config) *[]string { return &c.Web.Hosts }, verbatim)),
		define(GroupLog, "log_level", "`level`: debug, info, warn or error",
			choice(func(c *Config) *string { return &c.Log.Level }, "debug", "info", "warn", "error")),
		define(GroupLog, "log_format", "`format`: text, json, or auto for text on a terminal",
			choice(func(c *Config) *string { return &c.Log.Format }, "auto", "text", "json")),
	}
}
