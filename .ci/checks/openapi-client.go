// Uses the client that openapi.sh generates, with the server that its argument names.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"os"
	"time"

	"check/tarry"
)

const route, id = "openapi", "x/../order 42?"

func main() {
	configuration := tarry.NewConfiguration()
	if url := configuration.Servers[0].URL; url != "http://localhost:7080" {
		log.Fatalf("the default server is %s, which is not the default of http.bind", url)
	}
	configuration.Servers[0].URL = os.Args[1]
	api := tarry.NewAPIClient(configuration).DefaultAPI
	ctx := context.Background()
	// Too large for 32 bits, which is what a generator takes an integer to be unless it is told.
	fireAt := time.Now().Add(time.Hour).UnixMilli()

	command := tarry.NewCommand(route)
	if command.HasKind() {
		log.Fatal("kind should be optional, with no default filled in")
	}
	command.SetId(id)
	command.SetFireAt(tarry.TimeValue{Int64: &fireAt})
	command.SetPayload("hello")
	accepted, _, err := api.Schedule(ctx).Command(*command).Execute()
	if err != nil || accepted.Stored == nil || accepted.Stored.GetFireAt() != fireAt {
		log.Fatalf("schedule: %+v, %v", accepted, err)
	}

	await("the schedule to be pending", func() bool {
		found, _, err := api.GetScheduleByQuery(ctx, route).Id(id).Execute()
		return err == nil && found.DueAt == fireAt && found.GetPayloadBase64() == "aGVsbG8="
	})
	if _, _, err := api.CancelByQuery(ctx, route).Id(id).Execute(); err != nil {
		log.Fatalf("cancel: %v", err)
	}
	await("the schedule to be gone", func() bool {
		_, response, _ := api.GetSchedule(ctx, route, id).Execute()
		return response != nil && response.StatusCode == http.StatusNotFound
	})
	fmt.Println("scheduled, found and cancelled")
}

func await(what string, done func() bool) {
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			log.Fatal("timed out waiting for ", what)
		}
	}
}
