# The settings of all three workers. docs/settings.md has every key.
nats: [nats://nats1:4222, nats://nats2:4222, nats://nats3:4222]
replicas: 3

calendar: XNYS
barriers: [+0.5%, -0.5%, +1%, -1%]
horizons: [15, 60]
