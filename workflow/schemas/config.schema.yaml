$schema: https://json-schema.org/draft/2020-12/schema
description: The keys of config.yaml, which explains each of them.
type: object
additionalProperties: false
required:
  [seed, output, mirror, require_all, download, verdict, datasets, methods, table2, figure3,
   figure1, theorems, beyond, disagreements]

$defs:
  name: { type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$" }
  names: { type: array, items: { $ref: "#/$defs/name" }, uniqueItems: true }
  count: { type: integer, minimum: 1 }
  counts: { type: array, items: { $ref: "#/$defs/count" }, uniqueItems: true }
  grid: { $ref: "#/$defs/counts", minItems: 1 }
  positive: { type: number, exclusiveMinimum: 0 }
  text: { type: string, minLength: 1 }
  panel_name: { enum: [a, b, c, d, e] }
  null_directions: { enum: [seeded, svd] }
  method_options: { type: object, additionalProperties: { type: object } }
  blocking:
    type: object
    additionalProperties: false
    properties:
      feature: { $ref: "#/$defs/count" }
      nearest: { $ref: "#/$defs/positive" }
      columns: { type: array, items: { $ref: "#/$defs/text" }, minItems: 1 }
    if: { required: [columns] }
    then: { maxProperties: 1 }
    else: { required: [feature, nearest] }
  dataset:
    type: object
    additionalProperties: false
    required: [recipe, rows]
    properties:
      credit: { $ref: "#/$defs/text" }
      note: { $ref: "#/$defs/text" }
      synthetic: { type: boolean }
      path: { $ref: "#/$defs/text" }
      file: { type: string, pattern: "^[^/\\\\.][^/\\\\]*$" }
      sha256: { type: string, pattern: "^[0-9a-f]{64}$" }
      urls: { type: array, items: { type: string, pattern: "^https?://" } }
      recipe: { $ref: "#/$defs/name" }
      options: { type: object }
      components: { $ref: "#/$defs/count" }
      null_directions: { $ref: "#/$defs/null_directions" }
      rows:
        type: object
        minProperties: 1
        propertyNames: { $ref: "#/$defs/name" }
        additionalProperties: { $ref: "#/$defs/blocking" }
    if: { required: [path] }
    else: { required: [file, sha256, urls] }
  panel:
    type: object
    additionalProperties: false
    required: [n, d, m, design, axis, metric, x, methods]
    properties:
      n: { $ref: "#/$defs/count" }
      d: { $ref: "#/$defs/count" }
      m: { $ref: "#/$defs/count" }
      design: { enum: [normal, uniform] }
      axis: { enum: [r, k] }
      metric: { enum: [hamming, distance] }
      x: { $ref: "#/$defs/grid" }
      methods: { $ref: "#/$defs/names", minItems: 1 }
      options: { $ref: "#/$defs/method_options" }

properties:
  seed: { type: integer, minimum: 0 }
  output: { $ref: "#/$defs/text" }
  mirror: { type: [string, "null"] }
  require_all: { type: boolean }
  download:
    type: object
    additionalProperties: false
    required: [timeout, attempts, backoff]
    properties:
      timeout: { $ref: "#/$defs/positive" }
      attempts: { $ref: "#/$defs/count" }
      backoff: { type: number, minimum: 0 }
  verdict:
    type: object
    additionalProperties: false
    required: [tolerance, deviations]
    properties:
      tolerance: { type: number, minimum: 0 }
      deviations: { type: number, minimum: 0 }
  datasets:
    type: object
    minProperties: 1
    propertyNames: { $ref: "#/$defs/name" }
    additionalProperties: { $ref: "#/$defs/dataset" }
  methods: { $ref: "#/$defs/method_options" }
  table2:
    type: object
    additionalProperties: false
    required: [datasets, shuffles, methods, ds_plus_max_variables]
    properties:
      datasets:
        if: { type: string }
        then: { const: all }
        else: { $ref: "#/$defs/names", minItems: 1 }
      shuffles: { $ref: "#/$defs/count" }
      methods: { $ref: "#/$defs/names", minItems: 1 }
      ds_plus_max_variables: { type: integer, minimum: 0, maximum: 250000 }
  figure3:
    type: object
    additionalProperties: false
    required: [instances, snr, one_job_a_point, biconvex_rhos, panels]
    properties:
      instances: { $ref: "#/$defs/count" }
      snr: { $ref: "#/$defs/positive" }
      one_job_a_point: { $ref: "#/$defs/names" }
      biconvex_rhos: { type: array, items: { $ref: "#/$defs/positive" }, minItems: 1 }
      panels:
        type: object
        minProperties: 1
        propertyNames: { $ref: "#/$defs/panel_name" }
        additionalProperties: { $ref: "#/$defs/panel" }
  figure1:
    type: object
    additionalProperties: false
    required: [n, k, r]
    properties:
      n: { $ref: "#/$defs/count" }
      k: { $ref: "#/$defs/count" }
      r: { $ref: "#/$defs/count" }
  theorems:
    type: object
    additionalProperties: false
    required: [instances, n, d, m, s, k]
    properties:
      instances: { $ref: "#/$defs/count" }
      n: { $ref: "#/$defs/count" }
      d: { $ref: "#/$defs/count" }
      m: { $ref: "#/$defs/count" }
      s: { $ref: "#/$defs/grid" }
      k: { $ref: "#/$defs/grid" }
  beyond:
    type: object
    additionalProperties: false
    required: [methods, more_x]
    properties:
      methods: { $ref: "#/$defs/names", minItems: 1 }
      more_x:
        type: object
        propertyNames: { $ref: "#/$defs/panel_name" }
        additionalProperties: { $ref: "#/$defs/counts" }
  disagreements:
    type: object
    additionalProperties: false
    required: [rows, runs]
    properties:
      rows:
        type: object
        propertyNames: { $ref: "#/$defs/name" }
        additionalProperties:
          type: object
          additionalProperties: false
          required: [like]
          properties:
            like: { $ref: "#/$defs/name" }
            recipe: { $ref: "#/$defs/name" }
            options: { type: object }
            components: { $ref: "#/$defs/count" }
            null_directions: { $ref: "#/$defs/null_directions" }
            blocking: { $ref: "#/$defs/blocking" }
      runs:
        type: object
        propertyNames: { $ref: "#/$defs/name" }
        additionalProperties:
          type: object
          additionalProperties: false
          required: [method]
          properties:
            row: { $ref: "#/$defs/name" }
            panel: { $ref: "#/$defs/panel_name" }
            method: { $ref: "#/$defs/name" }
            options: { type: object }
            snr: { $ref: "#/$defs/positive" }
          if: { required: [panel] }
          else: { required: [row] }
