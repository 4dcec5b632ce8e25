# conda env create -f environment.yml && conda activate iotools
name: iotools
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - matplotlib-base>=3.11
  - mistune>=3.1
  - nbformat>=5.10
  - numpy>=2.0
  - openpyxl>=3.1
  - orjson>=3.10
  - pandas>=3.0
  - papermill>=2.7
  - piqp>=0.6
  - pygments>=2.18
  - python-calamine>=0.5
  - pyyaml>=6.0
  - scikit-learn>=1.5
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xlrd>=2.0.1
  - xlsxwriter>=3.2.1
  - nbval>=0.11
  - pip
  - pip:
      - --editable .
