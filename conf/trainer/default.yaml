accelerator: auto  # auto is CUDA or else the CPU; or cpu, gpu, or mps for Apple's GPU
devices: 1         # on each node; -1 is all
nodes: 1
precision: auto    # mixed on CUDA and on CPUs with AVX-512 BF16, 32-true elsewhere
workers: null      # loader processes; null is 4 on CUDA, none elsewhere
max_minutes: null  # training time, summed over resumes
max_epochs: null
max_steps: null
deterministic: false  # true makes a seed repeat a run on CUDA too, more slowly; torch warns of what it cannot repeat
