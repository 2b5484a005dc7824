{{- range $name, $service := .Values.service }}
---
apiVersion: v1
kind: Service
metadata: {{- include "shortarc.metadata" (dict "root" $ "suffix" $name "annotations" .annotations) | nindent 2 }}
spec:
  type: {{ .type }}
  {{- if ne .type "ClusterIP" }}
  externalTrafficPolicy: {{ .externalTrafficPolicy }}
  {{- end }}
  {{- if eq .type "LoadBalancer" }}
  {{- with pick . "loadBalancerClass" "loadBalancerSourceRanges" }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
  {{- end }}
  {{- if eq $.Values.mode "single" }}
  # There is no other pod, and this one still keeps scans safe while it drains or its reconstructor is down.
  publishNotReadyAddresses: true
  {{- end }}
  selector: {{- include "shortarc.componentSelector" (dict "root" $ "component" (include "shortarc.front" $)) | nindent 4 }}
  ports:
    - name: {{ $name }}
      port: {{ .port | int }}
      targetPort: {{ $name }}
      {{- if and .nodePort (ne .type "ClusterIP") }}
      nodePort: {{ .nodePort | int }}
      {{- end }}
{{- end }}
