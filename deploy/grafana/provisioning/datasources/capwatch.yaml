apiVersion: 1
datasources:
- name: capwatch
  uid: capwatch-influxdb
  type: influxdb
  access: proxy
  user: grafana
  secureJsonData:
    password: $__file{/run/secrets/influxdb_grafana_password}
  url: http://influxdb:8086
  jsonData:
    dbName: capwatch
    httpMode: POST
