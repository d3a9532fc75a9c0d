package configs_test

import (
	"fmt"

	"github.com/sojourn/sojourn/configs"
)

func ExampleLoad() {
	variables := map[string]string{"SOJOURN_GRACE": "5s", "SOJOURN_BARRIERS": "+2%"}
	c, err := configs.Load(configs.Sources{
		File:  "live.yaml",
		Env:   func(name string) string { return variables[name] }, // os.Getenv, in a program
		Flags: map[string]string{"barriers": "+1%,-1%"},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(c.Settings.Calendar.Name(), c.Settings.Grace, c.Settings.Barriers)
	// Output: XNYS 5s [1.01 0.99]
}
