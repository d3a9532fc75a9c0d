package configs

import "time"

func accessOptions() []option {
	return []option{
		define(GroupAccess, "nats", "`URL` of a NATS server, or several separated by commas", text(func(c *Config) *string { return &c.Access.URL })),
		define(GroupAccess, "prefix", "`word` before every subject and stream, to share a broker with another deployment",
			text(func(c *Config) *string { return &c.Service.Prefix })),
		define(GroupAccess, "nats_creds", "credentials `file`", file(func(c *Config) *string { return &c.Access.CredsFile })),
		define(GroupAccess, "nats_nkey", "`file` that holds an nkey seed", file(func(c *Config) *string { return &c.Access.NKeyFile })),
		define(GroupAccess, "nats_token", "`token`, which the embedded broker then requires",
			text(func(c *Config) *string { return &c.Access.Token })).secret(),
		define(GroupAccess, "nats_user", "`user`, whom the embedded broker then requires; set SOJOURN_NATS_PASSWORD too",
			text(func(c *Config) *string { return &c.Access.User })),
		define(GroupAccess, "nats_password", "the user's `password`", text(func(c *Config) *string { return &c.Access.Password })).secret(),
		define(GroupAccess, "nats_ca", "`file` of the authority behind the server's certificate", file(func(c *Config) *string { return &c.Access.CAFile })),
		define(GroupAccess, "nats_cert", "client certificate `file`, for mutual TLS", file(func(c *Config) *string { return &c.Access.CertFile })),
		define(GroupAccess, "nats_key", "key `file` of the client certificate", file(func(c *Config) *string { return &c.Access.KeyFile })),
	}
}

func serviceOptions() []option {
	return []option{
		define(GroupService, "listen", "`address` of the embedded broker", text(func(c *Config) *string { return &c.Broker.Listen })),
		define(GroupService, "data", "`folder` of the embedded broker's streams", file(func(c *Config) *string { return &c.Broker.Dir })),
		define(GroupService, "sync_always", "make the embedded broker flush every write to the disk",
			boolean(func(c *Config) *bool { return &c.Broker.SyncAlways })),
		define(GroupService, "listen_cert", "certificate `file` that turns on the embedded broker's TLS",
			file(func(c *Config) *string { return &c.Broker.CertFile })),
		define(GroupService, "listen_key", "key `file` of that certificate", file(func(c *Config) *string { return &c.Broker.KeyFile })),
		define(GroupService, "listen_client_ca", "`file` of the authority whose certificates clients must present",
			file(func(c *Config) *string { return &c.Broker.ClientCAFile })),
		define(GroupService, "partitions", "`number` of partitions, fixed at the first start",
			integer(func(c *Config) *int { return &c.Service.Partitions })),
		define(GroupService, "replicas", "`number` of copies of each stream in a cluster", integer(func(c *Config) *int { return &c.Service.Replicas })),
		define(GroupService, "tick_bytes", "`size` of the tick stream, such as 4GiB", size(func(c *Config) *int64 { return &c.Service.TickBytes })),
		define(GroupService, "tick_age", "`duration` for which ticks are kept", duration(func(c *Config) *time.Duration { return &c.Service.TickAge })),
		define(GroupService, "signal_age", "`duration` for which bars and signals are kept",
			duration(func(c *Config) *time.Duration { return &c.Service.SignalAge })),
		define(GroupService, "max_symbols", "greatest `number` of symbols", integer(func(c *Config) *int { return &c.Service.MaxSymbols })),
	}
}
