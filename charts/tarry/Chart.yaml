apiVersion: v2
name: tarry
description: Delayed and recurring delivery for Kafka
type: application
version: 0.3.0
appVersion: "0.3.0"
keywords: [kafka, scheduler]
