# A batch on Kubernetes, with KubeRay 1.6 or later: kubectl apply --filename cluster/rayjob.yaml
# Set the image to your build of cluster/Dockerfile, under a tag that names one build: Ray refuses a node whose Ray or
# Python differs from the head's. The results and mlflow.db outlive the cluster on the volume, and a retry resumes from
# there.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: bapga-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 10Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: bapga
spec:
  entrypoint: >-
    bapga batch /home/bapga/configs/instances --config /home/bapga/configs/grids/algorithms.toml --seeds 5
    --out /results/batch --tracking-uri /results/mlflow.db --resume
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 600
  submitterPodTemplate:
    metadata:
      labels: &labels {app: bapga}
    spec:
      restartPolicy: Never
      containers:
        - {name: submitter, image: &image "bapga:latest", imagePullPolicy: IfNotPresent}
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token}
    # Without this, the number of workers stays at `replicas`.
    enableInTreeAutoscaling: true
    autoscalerOptions: {version: v2, idleTimeoutSeconds: 300}
    headGroupSpec:
      serviceType: ClusterIP
      rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}
      template:
        metadata:
          labels: *labels
        spec:
          securityContext: &unprivileged {runAsNonRoot: true, fsGroup: 1000}
          containers:
            - name: head
              image: *image
              imagePullPolicy: IfNotPresent
              resources:
                requests: &head {cpu: "2", memory: 6Gi}
                limits: *head
              volumeMounts:
                - {name: results, mountPath: /results}
          volumes:
            - {name: results, persistentVolumeClaim: {claimName: bapga-results}}
    workerGroupSpecs:
      - groupName: workers
        # KubeRay submits the job once these pods are ready, so the batch need not wait for its first CPU.
        replicas: 1
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          metadata:
            labels: *labels
          spec:
            securityContext: *unprivileged
            containers:
              - name: worker
                image: *image
                imagePullPolicy: IfNotPresent
                resources:
                  requests: &worker {cpu: "4", memory: 6Gi}
                  limits: *worker
---
# Only the job's own pods and the KubeRay operator may connect.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bapga
spec:
  podSelector:
    matchLabels: {app: bapga}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: bapga}
        - namespaceSelector: {}
          podSelector:
            matchLabels: {app.kubernetes.io/component: kuberay-operator}
